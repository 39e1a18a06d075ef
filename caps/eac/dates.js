const basic = require('caps:basic');

/** As YYYYMMDD, in UTC. */
function today() {
  return new Date(basic.now()).toISOString().slice(0, 10).replaceAll('-', '');
}

/** In whole years. A card has spaces for an unknown month or day, which count as the latest. */
function ageOn(day, dateOfBirth) {
  const [, year, month = '12', date = '31'] = /^(\d{4})(\d\d)?(\d\d)? *$/.exec(dateOfBirth) ?? [];
  return year && String(Math.floor((Number(day) - Number(year + month + date)) / 10000));
}

module.exports = { ageOn, today };
