const basic = require('caps:basic');

/** The value at the end of a path of tags, or nothing. */
function find(data, ...path) {
  return path.reduce(
    (inside, wanted) => inside && basic.readTlv(inside).find(({ tag }) => tag === wanted)?.value,
    data,
  );
}

function get(data, ...path) {
  const value = find(data, ...path);
  if (value === undefined) throw new Error(`The data has no object ${path.join(' / ')}`);
  return value;
}

module.exports = { find, get };
