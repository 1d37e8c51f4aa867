// One gesture does one thing.

import { act } from "./control.js";
import { button, el, sync } from "./dom.js";

// The second click of a double click would act again, or on whatever has taken the button's
// place, and so would an Enter that is held. A button with `data-repeats` is meant for that.
export function ignoreRepeats() {
  const ignore = (event) => {
    if (event.target.closest("[data-repeats]")) return;
    event.preventDefault();
    event.stopPropagation();
  };
  const onSecond = (selector) => (event) =>
    event.detail > 1 && event.target.closest(selector) && ignore(event);
  const onKey = (event) =>
    event.repeat && event.key === "Enter" && !event.target.matches("textarea") && ignore(event);
  addEventListener("click", onSecond("button, [type=checkbox], #report"), { capture: true });
  addEventListener("mousedown", onSecond("[type=range]"), { capture: true });
  addEventListener("keydown", onKey, { capture: true });
}

// A handler that does nothing while its last call is still at work.
export function oneAtATime(work) {
  let busy = false;
  return async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    await act(() => work(event));
    busy = false;
  };
}

// A list whose choice takes effect with its button or with Enter, since arrow keys choose every
// option that they pass.
export function choice(id, action, apply) {
  let subject, current;
  let pending = false;
  const commit = oneAtATime(async () => {
    if (!pending) return;
    if (document.activeElement === confirm) select.focus();
    try {
      await apply(select.value);
    } finally {
      setPending(false);
    }
  });
  const revert = () => {
    select.value = current;
    setPending(false);
  };
  const setPending = (value) => {
    pending = value;
    confirm.hidden = !value;
  };
  const select = el("select", {
    id,
    onchange: () => setPending(select.value !== current),
    onkeydown(event) {
      if (event.key === "Enter" && pending) commit(event);
      if (event.key === "Escape") revert();
    },
  });
  const confirm = button(action, commit, { class: "primary", hidden: true });
  return {
    node: el("span", { class: "choice" }, select, confirm),
    // `options` are pairs of a value and its text. A choice made for another subject is dropped.
    show(newSubject, options, value) {
      const isKept = newSubject === subject && options.some(([each]) => each === select.value);
      [subject, current] = [newSubject, value];
      sync(select, options, ([each]) => each, ([each, text]) => el("option", { value: each }, text));
      if (!pending || !isKept || select.value === current) revert();
    },
  };
}
