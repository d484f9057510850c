import { firstValueFrom, Subject, Subscription, timer } from "rxjs";
import { connect } from "../typescript/index.js";
import { fill, html, setText } from "./dom.js";
import { linkTo } from "./route.js";
import { signIn, signOut } from "./sign-in.js";
import { button } from "./widgets.js";
import { runWorkspace } from "./workspace.js";

const RESTART_MILLISECONDS = 1000;

const connection = html("span", { role: "status", "aria-label": "Connection" });
const account = html("span", { class: "account" });
const page = html("div", { class: "page" });
const brand = html("a", { class: "brand", href: linkTo({}) }, html("img", { src: "icon.svg", alt: "" }), "Cutstream");
const skip = button("Skip to content", () => document.querySelector("main")?.focus());
skip.className = "skip";
document.body.append(html("header", {}, skip, brand, connection, account), page);

const TONES = { Connected: "good", "Reconnecting…": "warning", "Signed out": "idle" };

function showConnection(state: keyof typeof TONES): void {
  connection.className = `badge ${TONES[state]}`;
  setText(connection, state);
  page.classList.toggle("stale", state === "Reconnecting…");
}

/** The client mends a lost connection by itself, so this fails only if it cannot start or loses its access. */
async function run(lifetime: Subscription): Promise<void> {
  const { token, canWrite } = await signIn(page, () => {
    showConnection("Signed out");
    fill(account);
  });
  const reconnections = new Subject<void>();
  const client = await connect(new URL(".", location.href).href, {
    token,
    retrySeconds: Infinity,
    onConnectionChange(connected) {
      showConnection(connected ? "Connected" : "Reconnecting…");
      if (connected) reconnections.next();
    },
  });
  lifetime.add(() => void client.close());
  showConnection("Connected");
  fill(
    account,
    !canWrite && html("span", { class: "badge idle" }, "Read-only"),
    token !== undefined && button("Sign out", signOut),
  );
  await runWorkspace(page, { client, canWrite, lifetime }, reconnections);
}

for (;;) {
  const lifetime = new Subscription();
  await run(lifetime).catch((error) => console.warn(error));
  lifetime.unsubscribe();
  showConnection("Reconnecting…");
  await firstValueFrom(timer(RESTART_MILLISECONDS));
}
