// The kernels that are bound by the width of a vector, for x86-64 processors with wider ones than WebAssembly's.
// Each takes the buffer of a WebAssembly memory and then the arguments of its twin in ../kernels.
#include <node_api.h>

#include <type_traits>
#include <utility>

#include "product.h"
#include "rows.h"
#include "triangular.h"
#include "update.h"

/** A pointer arrives as an offset into the memory, and 0 stands for none. */
template <typename Type> Type read(napi_env env, napi_value value, char* memory) {
  double number = 0;
  napi_get_value_double(env, value, &number);
  if constexpr (std::is_pointer_v<Type>) return number ? Type(memory + uint32_t(int64_t(number))) : nullptr;
  else return Type(number);
}

template <typename Result, typename... Types, size_t... PLACES>
napi_value invoke(napi_env env, napi_callback_info info, Result (*kernel)(Types...), std::index_sequence<PLACES...>) {
  size_t count = 1 + sizeof...(Types);
  napi_value given[1 + sizeof...(Types)];
  void* memory = nullptr;
  napi_value result = nullptr;
  napi_get_cb_info(env, info, &count, given, nullptr, nullptr);
  if (napi_get_arraybuffer_info(env, given[0], &memory, nullptr) != napi_ok)
    napi_throw_type_error(env, nullptr, "expected the buffer of a WebAssembly memory");
  else if constexpr (std::is_void_v<Result>) kernel(read<Types>(env, given[1 + PLACES], (char*)memory)...);
  else napi_create_double(env, kernel(read<Types>(env, given[1 + PLACES], (char*)memory)...), &result);
  return result;
}

template <typename Result, typename... Types> std::index_sequence_for<Types...> placesOf(Result (*)(Types...));

template <auto KERNEL> napi_value call(napi_env env, napi_callback_info info) {
  return invoke(env, info, KERNEL, decltype(placesOf(KERNEL)){});
}

#define KERNEL(name, function) {name, nullptr, call<function>, nullptr, nullptr, nullptr, napi_enumerable, nullptr}

static constexpr napi_property_descriptor KERNELS[] = {
    KERNEL("addProduct", addProduct),
    KERNEL("sweepDense", sweepDense<double>),
    KERNEL("sweepDenseSingle", sweepDense<float>),
    KERNEL("updateFactor", updateFactor),
    KERNEL("forward", forward),
    KERNEL("backward", backward),
};

/** Runs on any x86-64 processor, and exports nothing on one that lacks the instructions. */
extern "C" __attribute__((visibility("default"), target("arch=x86-64"))) napi_value
napi_register_module_v1(napi_env env, napi_value exports) {
  __builtin_cpu_init();
  const bool supported = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                         (VECTOR_BYTES == 32 || __builtin_cpu_supports("avx512f"));
  if (supported) napi_define_properties(env, exports, sizeof KERNELS / sizeof *KERNELS, KERNELS);
  return exports;
}
