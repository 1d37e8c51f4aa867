// JSON that keeps every digit of an integer above 2^53, such as a node's id or a seed.

// It counts as a number, and is written with the digits that it was read with.
class LongInteger extends Number {
  #digits;

  constructor(digits) {
    super(digits);
    this.#digits = digits;
  }

  toString() {
    return this.#digits;
  }

  toJSON() {
    return JSON.rawJSON(this.#digits);
  }
}

export const parseNumber = (text) =>
  JSON.rawJSON && /^-?[1-9]\d{15,}$/.test(text) ? new LongInteger(text) : Number(text);

// A reviver is slow, and few texts need one.
export function parseJson(text) {
  if (!/[^\d.]\d{16}/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_, value, context) =>
    typeof value === "number" && context ? parseNumber(context.source) : value,
  );
}

export const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value));

// What fits a line stays on one.
export function layOut(value, indent = "") {
  const flat = JSON.stringify(value);
  if (flat.length + indent.length <= 64 || !/^[[{]./.test(flat) || flat.length === 2) return flat;
  const given = Object.entries(value).filter(([, member]) => member !== undefined);
  const members = given.map(([name, member]) => {
    const prefix = Array.isArray(value) ? "" : `${JSON.stringify(name)}: `;
    return `${indent}  ${prefix}${layOut(member, `${indent}  `)}`;
  });
  return `${flat[0]}\n${members.join(",\n")}\n${indent}${flat.at(-1)}`;
}
