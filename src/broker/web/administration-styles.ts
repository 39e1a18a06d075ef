/** The rules that only the administrators' pages need. */
export const ADMINISTRATION_STYLES = `
.word { display: inline-block; }
.word::first-letter { text-transform: uppercase; }
.person { display: inline-flex; align-items: center; gap: 0.625rem; line-height: 1.3; text-decoration: none; }
.person:hover > span > :first-child { text-decoration: underline; }
.person .help { margin: 0; font-size: 0.8125rem; }
.person .avatar, .sign { display: grid; flex: none; place-items: center; width: 2rem; height: 2rem; border-radius: 50%; }
.person .avatar { font-size: 0.875rem; }
.sign { color: var(--tone); background: var(--tone-tint); }
.events .avatar { display: none; }
td .person > span > span, td .named { display: -webkit-box; overflow: hidden; -webkit-box-orient: vertical; -webkit-line-clamp: 2; }
td a.named:not(:hover) { color: inherit; font-weight: 400; text-decoration-color: var(--line); }
td > div > .help { margin: 0.125rem 0 0; font-size: 0.8125rem; }
td > div > .help:empty { display: none; }
.search .actions { margin: 0; }
.search .fields { flex: 1 1 min(36rem, 100%); gap: 0.75rem; }
.search .fields .field { margin: 0; }
::placeholder { color: var(--quiet); }
:is(.brief, [popover]) .facts { grid-template-columns: 6.5rem minmax(0, 1fr); }
.groups .badge { margin-bottom: 0.25rem; overflow-wrap: anywhere; }
.tiles { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 0 1.25rem; }
.tiles section { padding-block: 1.125rem; }
.tiles h2 { margin: 0; color: var(--quiet); font-size: 0.875rem; font-weight: 550; }
.tiles strong { display: block; font-size: 1.75rem; line-height: 1.4; }
.tiles a { color: inherit; text-decoration: none; }
.tiles a:hover { text-decoration: underline; }
.status { margin: 0; padding: 0; list-style: none; }
.status > li { display: flex; align-items: center; gap: 0.875rem; padding: 0.75rem 0; border-top: 1px solid var(--line); }
.status > li:last-child { padding-bottom: 0; }
.status > li > div { flex: 1; min-width: 0; }
.status > li > div > .help { margin: 0; }
.status > li > :is(.button, .badge, form) { flex: none; }
@media (min-width: 44.01rem) {
  .search .three { grid-template-columns: repeat(3, minmax(0, 1fr)); }
  .events table { table-layout: fixed; font-size: 0.875rem; }
  .events th:last-child { width: 9.5rem; }
  .events th:nth-child(2) { width: 26%; }
  .events td { padding-block: 0.5rem; }
  .events .quiet { font-size: 0.8125rem; }
}
@media (max-width: 44rem) {
  .search .three { grid-template-columns: repeat(2, minmax(0, 1fr)); }
  .tiles { grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 0 0.75rem; }
  td:not(:first-child) .avatar { display: none; }
  .tiles > :last-child { grid-column: 1 / -1; }
  .status > li { flex-wrap: wrap; align-items: start; row-gap: 0.5rem; }
  .status > li:has(form, .sign) > div { flex-basis: 75%; }
  .status .sign ~ .button { margin-left: 2.875rem; }
}`;
