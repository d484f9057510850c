import { fill, html } from "./dom.js";
import { card, labelled } from "./widgets.js";

/** Kept for this tab only, and never put in an address. */
const TOKEN_KEY = "cutstream.token";

export interface Access {
  token: string | undefined;
  canWrite: boolean;
}

/** Resolves once the server accepts this tab, and asks for a token in `place` for as long as it refuses. */
export async function signIn(place: HTMLElement, onRefusal: () => void): Promise<Access> {
  let token = sessionStorage.getItem(TOKEN_KEY) ?? undefined;
  for (;;) {
    const response = await fetch("access", { headers: token ? { authorization: `Bearer ${token}` } : {} });
    if (response.ok) {
      if (token) sessionStorage.setItem(TOKEN_KEY, token);
      const { role }: { role: string } = await response.json();
      return { token, canWrite: role === "write" };
    }
    if (response.status !== 401) throw new Error(`the server answered with status ${response.status}`);
    sessionStorage.removeItem(TOKEN_KEY);
    onRefusal();
    token = await askForToken(place, token !== undefined);
  }
}

export function signOut(): void {
  sessionStorage.removeItem(TOKEN_KEY);
  location.reload();
}

function askForToken(place: HTMLElement, refused: boolean): Promise<string> {
  // A header can carry printable ASCII only.
  const input = html("input", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autocomplete: "off" });
  const form = html("form", {}, labelled("Token", input), html("button", { class: "primary" }, "Sign in"));
  const hint = html("p", { class: "hint" }, "A read-only token can watch. A read-write token can also cut and solve.");
  const complaint = refused && html("p", { role: "alert", class: "bad" }, "The token is not valid.");
  fill(place, html("main", { class: "sign-in" }, card("This server needs a token", hint, form, complaint)));
  input.focus();
  return new Promise((resolve) =>
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      resolve(input.value.trim());
    }),
  );
}
