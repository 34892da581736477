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

// Of a refused upload Streamlit shows only the status code. The reason goes under the uploader.
(() => {
  const { open } = XMLHttpRequest.prototype;
  XMLHttpRequest.prototype.open = function (...request) {
    this.addEventListener("load", () => {
      if (this.status !== 413) return;
      const uploader = [...document.querySelectorAll(".stFileUploader")].find((each) => each.offsetParent);
      const note = uploader?.querySelector(".picard-refusal") ?? document.createElement("p");
      Object.assign(note, { className: "picard-refusal", role: "alert", textContent: this.responseText });
      uploader?.append(note);
    });
    open.apply(this, request);
  };
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`
    .picard-refusal { margin: 0.5rem 0 0; padding: 0.6rem; border-radius: 0.5rem; background: #ff2b2b1f; }
    .stFileUploader:not(:has([aria-invalid="true"])) .picard-refusal { display: none; }`);
  document.adoptedStyleSheets = [...document.adoptedStyleSheets, sheet];
})();

// Streamlit sends the paths within a folder that was chosen, but not within one that was dropped.
(() => {
  const { append } = FormData.prototype;
  FormData.prototype.append = function (...part) {
    const path = part[1]?.relativePath?.replace(/^\.?\//, "");
    append.apply(this, path ? [part[0], part[1], path] : part);
  };
})();
