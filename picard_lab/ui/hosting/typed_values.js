// Whatever a field shows either reaches the server before an action, or stops that action.
// tests/browser/test_typed_values.py fails when Streamlit changes under this.

const LINKS = "a[data-testid=stTopNavLink], a[data-testid=stTopNavDropdownLink], a[data-testid=stSidebarNavLink], .stPageLink a";
const BUTTONS = ":is(.stButton, .stFormSubmitButton, .stDownloadButton) button";
const NUMBERS = ".stNumberInput input";
const LONGEST_WAIT = 15000; // ms: a page whose script does not end must still be left

// What a number field needs, if it does not hold that. Streamlit would go on with the last value
// that was in range, read 2.5 as 2 and 1e3 as 1, and put an older value in an emptied field.
function unmetNeed(field) {
  const [low, high, step] = [field.min, field.max, field.step].map(Number);
  const isWhole = [low, high, step].every(Number.isSafeInteger);
  const isMet = field.value
    ? low <= field.valueAsNumber && field.valueAsNumber <= high && (!isWhole || parseInt(field.value) === field.valueAsNumber)
    : field.placeholder && !field.validity.badInput;
  if (isMet || field.disabled) return "";
  const [hasLow, hasHigh] = [low, high].map((end) => Math.abs(end) < Number.MAX_SAFE_INTEGER);
  const range = hasLow && hasHigh ? ` from ${low} to ${high}` : hasLow ? ` of at least ${low}` : hasHigh ? ` of at most ${high}` : "";
  return `a ${isWhole ? "whole " : ""}number${range}${isWhole && /e/i.test(field.value) ? ", written in full" : ""}`;
}

// Before any link or button, except Stop and those whose key ends in "-reset".
function refuseBadNumbers() {
  const note = Object.assign(document.createElement("p"), { className: "picard-bad-number", role: "alert" });
  const badField = () => [...document.querySelectorAll(NUMBERS)].find((each) => !each.closest("[role=tabpanel][inert], [hidden]") && unmetNeed(each));

  function explain(field) {
    const label = field.closest(".stNumberInput").querySelector("label").textContent.trim();
    note.textContent = `${field.value ? `${label}=${field.value} is not allowed` : `${label} has no number`}. Use ${unmetNeed(field)}.`;
    document.body.append(note);
  }
  function keepAsTyped(event) {
    if (!event.target.matches?.(NUMBERS) || !unmetNeed(event.target)) return;
    event.stopPropagation();
    explain(event.target);
  }
  addEventListener("focusout", keepAsTyped, true);
  addEventListener("keydown", (event) => event.key === "Enter" && keepAsTyped(event), true);
  addEventListener("input", () => note.remove(), true);
  new MutationObserver(() => note.isConnected && !badField() && note.remove()).observe(document.body, { subtree: true, childList: true, attributeFilter: ["value"] });
  addEventListener(
    "click",
    (event) => {
      const action = event.target.closest?.(`${LINKS}, ${BUTTONS}`);
      const isStop = action?.querySelector("[data-testid=stIconMaterial]")?.textContent === "stop";
      const isReset = action?.closest(".stElementContainer")?.className.match(/st-key-\S+-reset\b/);
      const field = action && !isStop && !isReset && badField();
      if (!field) return;
      event.preventDefault();
      event.stopImmediatePropagation();
      explain(field);
      field.closest("details:not([open])")?.querySelector("summary").click();
      field.focus();
    },
    true,
  );
}

// A change of page cancels the script that was to take in an edit. So after an edit, a link asks
// for one more run of this page, and is followed once the run that bears its question has ended.
function holdLinks(guard) {
  const app = document.querySelector(".stApp");
  let isEdited = false;
  let held = null;

  function follow() {
    const { link, timer } = held;
    clearTimeout(timer);
    held = null;
    isEdited = false;
    const redrawn = [...document.querySelectorAll(LINKS)].find((each) => each.href === link.href);
    if (link.isConnected || redrawn) (link.isConnected ? link : redrawn).click();
    else location.assign(link.href);
    requestAnimationFrame(() => setTimeout(() => (app.ariaBusy = null)));
  }
  guard.look = () => held && guard.component.data === held.question && app.dataset.testScriptState === "notRunning" && follow();
  new MutationObserver(guard.look).observe(app, { attributeFilter: ["data-test-script-state"] });

  addEventListener("input", () => (isEdited = true), true);
  addEventListener(
    "click",
    (event) => {
      isEdited ||= Boolean(event.target.closest?.("[role=option], .stButtonGroup, .stNumberInput"));
      const link = event.target.closest?.(LINKS);
      const opensTab = event.ctrlKey || event.metaKey || event.shiftKey || link?.target === "_blank";
      if (!link || opensTab || !isEdited) return;
      event.preventDefault();
      event.stopImmediatePropagation();
      if (held) return void (held.link = link);
      const question = String(Math.random());
      held = { link, question, timer: setTimeout(follow, LONGEST_WAIT) };
      app.ariaBusy = "true";
      document.activeElement.blur(); // a tap leaves the field in focus, and so uncommitted
      setTimeout(() => guard.component.setStateValue("question", question));
    },
    true,
  );
}

export default function (component) {
  const isFirst = !window.picardTypedValues;
  const guard = Object.assign((window.picardTypedValues ??= {}), { component });
  if (isFirst) {
    refuseBadNumbers();
    holdLinks(guard);
  }
  guard.look();
}
