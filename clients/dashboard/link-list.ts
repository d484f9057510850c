import { html, setText } from "./dom.js";
import { showStatus } from "./widgets.js";

export interface Entry {
  link: string;
  title: string;
  detail: string;
  status: string;
  current: boolean;
}

const MOST_SHOWN = 100;

/** A list that updates its rows in place, so that a refresh costs neither the focus nor a click. */
export class LinkList {
  private readonly list = html("ul");
  private readonly note = html("p", { class: "hint" });
  private readonly rows = new Map<string, ReturnType<typeof createRow>>();
  readonly element = html("div", { class: "links" }, this.list, this.note);

  show(entries: Entry[], whenEmpty: string): void {
    const shown = entries.slice(0, MOST_SHOWN);
    for (const [link, { item }] of this.rows) {
      if (shown.some((entry) => entry.link === link)) continue;
      item.remove();
      this.rows.delete(link);
    }
    shown.forEach((entry, place) => {
      const row = this.rows.get(entry.link) ?? createRow(entry.link);
      this.rows.set(entry.link, row);
      row.update(entry);
      if (this.list.children[place] !== row.item) this.list.insertBefore(row.item, this.list.children[place] ?? null);
    });
    const hidden = entries.length - shown.length;
    setText(this.note, entries.length === 0 ? whenEmpty : hidden > 0 ? `${hidden} more: filter to find them.` : "");
  }
}

function createRow(link: string) {
  const [title, badge, detail] = [html("strong"), html("span"), html("small")];
  const anchor = html("a", { href: link }, title, badge, detail);
  return {
    item: html("li", {}, anchor),
    update(entry: Entry) {
      setText(title, entry.title);
      setText(detail, entry.detail);
      showStatus(badge, entry.status);
      anchor.title = entry.title;
      anchor.setAttribute("aria-current", entry.current ? "page" : "false");
    },
  };
}
