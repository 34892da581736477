// Runs before Streamlit's own scripts.

// Without this, Streamlit probes /<page>/ for its server, and the console shows the failures.
window.__streamlit = { BACKEND_BASE_URL: location.origin };

// Streamlit adds a history entry for each piece of the address that a script changes, so Back
// would land halfway through a click. Here one click or key adds one entry at most.
(() => {
  const { pushState, replaceState } = history;
  let mayAdd = false;
  for (const type of ["click", "keydown"]) addEventListener(type, () => (mayAdd = true), true);
  addEventListener("popstate", () => (mayAdd = false));
  history.pushState = (...entry) => {
    // A page that gains its first run, or another dataset, is still the same place.
    const next = new URL(entry[2], location);
    const samePlace = new URLSearchParams(location.search).has("data") && next.pathname === location.pathname;
    (mayAdd && !samePlace ? pushState : replaceState).apply(history, entry);
    mayAdd = false;
  };
  history.replaceState = (...entry) => {
    replaceState.apply(history, entry);
    mayAdd = false;
  };
})();
