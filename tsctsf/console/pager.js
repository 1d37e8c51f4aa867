// Shows a long list one page at a time.

import { button, el, setText } from "./dom.js";

export function pager(size, what, refreshSoon) {
  let first = 0;
  const goTo = (index) => {
    first = Math.max(0, index - (index % size));
    refreshSoon();
  };
  const step = (label, by) =>
    button(label, () => goTo(first + by), { "aria-label": `${label} ${what}`, "data-repeats": true });
  const [back, forward] = [step("Previous", -size), step("Next", size)];
  const range = el("span", { class: "soft" });
  const node = el("span", { class: "pager", hidden: true }, range, back, forward);
  return {
    node,
    goTo,
    // Returns the items of the present page.
    take(items) {
      if (first >= items.length) first = Math.max(0, Math.ceil(items.length / size) - 1) * size;
      const listed = items.slice(first, first + size);
      setText(range, `${first + 1}\u2013${first + listed.length} of ${items.length}`);
      [back.disabled, forward.disabled] = [!first, first + size >= items.length];
      node.hidden = items.length <= size;
      return listed;
    },
  };
}
