/** What the page shows. It lives in the address's fragment, so every view can be bookmarked. */
export interface Route {
  session?: string;
  job?: string;
  /** The coordinates along the plane's axes. */
  x?: string;
  y?: string;
}

export function currentRoute(): Route {
  return Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
}

export function linkTo(route: Route): string {
  return `#${new URLSearchParams({ ...route })}`;
}

export function goTo(route: Route): void {
  location.hash = linkTo(route);
}
