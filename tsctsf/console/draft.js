// What the request editor holds. It lasts until the tab closes, so a reload loses nothing.

const KEY = "tsctsf request editor";

export const draft = {
  // The request in the form. `example` is the title that it stands under.
  example: "",
  method: "POST",
  path: "",
  body: "",
  note: "",
  token: "",
  // The request that was last edited by hand, which choosing an example must not lose.
  own: null,
  // The id of the resource that was last created, by the path of its collection.
  created: {},
  answer: null,
  ...JSON.parse(sessionStorage.getItem(KEY)),
};

export function keepDraft() {
  // The browser's store is small, and the request matters more than its answer.
  for (const kept of [draft, { ...draft, answer: null }]) {
    try {
      return sessionStorage.setItem(KEY, JSON.stringify(kept));
    } catch (error) {
      console.warn(error);
    }
  }
}
