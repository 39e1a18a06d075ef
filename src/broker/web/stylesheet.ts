import { palette } from './colors';

const variables = (color: string, scheme: 'light' | 'dark'): string =>
  Object.entries(palette(color, scheme))
    .map(([name, value]) => `--${name}: ${value};`)
    .join(' ');

/** The colours of both schemes. Every other rule names colours only through these variables. */
export const theme = (color: string): string => `
:root {
  color-scheme: light dark;
  ${variables(color, 'light')}
  --text: #181d27; --quiet: #535c6b; --line: #e1e4ea; --control: #848d9c; --well: #f6f7f9;
  --good: #14663a; --good-tint: #e4f5ea; --warning: #7a4d00; --warning-tint: #fdf3d9;
  --danger: #b01e28; --danger-tint: #fdecec;
  --shadow: 0 1px 2px #1018280d; --lift: 0 1px 2px #1018280d, 0 12px 32px -8px #1018281f;
}
@media (prefers-color-scheme: dark) {
  :root {
    ${variables(color, 'dark')}
    --text: #e9ecf2; --quiet: #a9b2c1; --line: #2c323f; --control: #6b7587; --well: #13171e;
    --good: #7fdba4; --good-tint: #15301f; --warning: #f2c76b; --warning-tint: #332a12;
    --danger: #ff9f9f; --danger-tint: #3a1b1e;
    --shadow: none; --lift: 0 12px 32px -8px #0008;
  }
}`;

const BASE = `
*, ::before, ::after { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  margin: 0; min-height: 100vh; background: var(--page); color: var(--text); overflow-wrap: anywhere;
  font: 0.9375rem/1.55 system-ui, -apple-system, "Segoe UI", Roboto, "Noto Sans", sans-serif;
}
h1, h2, h3, legend { margin: 0; padding: 0; font-weight: 650; line-height: 1.3; }
h1 { font-size: 1.625rem; letter-spacing: -0.015em; }
h2, legend { margin-bottom: 0.5rem; font-size: 1.0625rem; }
h3 { margin: 1.25rem 0 0.5rem; font-size: 1em; }
p, ul, ol { margin: 0.625rem 0; }
strong { font-weight: 620; }
a { color: var(--accent); text-underline-offset: 0.18em; }
code, pre, textarea { font: 0.8125rem/1.6 ui-monospace, "SF Mono", Menlo, Consolas, monospace; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
.quiet, .help { color: var(--quiet); font-size: 0.875rem; font-weight: 400; }
.unseen, .skip:not(:focus) { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
.skip:focus { position: absolute; z-index: 1; margin: 0.5rem; padding: 0.5rem 1rem; background: var(--card); }
time, .whole { white-space: nowrap; }
.good { --tone: var(--good); --tone-tint: var(--good-tint); }
.warning { --tone: var(--warning); --tone-tint: var(--warning-tint); }
.danger { --tone: var(--danger); --tone-tint: var(--danger-tint); }
.info { --tone: var(--accent); --tone-tint: var(--tint); }
.neutral { --tone: var(--quiet); --tone-tint: var(--page); }`;

const BRAND = `
.icon { flex: none; width: 1.25rem; height: 1.25rem; fill: none; stroke: currentColor; stroke-width: 1.75; stroke-linecap: round; stroke-linejoin: round; }
.brand { display: flex; align-items: center; gap: 0.625rem; font-size: 1.0625rem; font-weight: 650; line-height: 1.25; }
.brand img { flex: none; height: 2.25rem; max-width: 11rem; object-fit: contain; }
.mark { display: grid; flex: none; place-items: center; width: 2.25rem; height: 2.25rem; color: var(--on-brand); background: var(--brand); border: 1px solid var(--edge); border-radius: 0.625rem; }
.brand:has(img) { flex-wrap: wrap; }
@media (prefers-color-scheme: dark) { .brand img { padding: 0.25rem; background: #fff; border-radius: 0.5rem; } }`;

const LAYOUTS = `
.lead { margin: 0.375rem 0 0; color: var(--quiet); }

.narrow {
  display: flex; flex-direction: column; align-items: center; gap: 1.5rem; padding: clamp(1.5rem, 9vh, 6rem) 1rem 2rem;
  background: radial-gradient(60rem 26rem at 50% 0, var(--tint), transparent) no-repeat var(--page);
}
.narrow > * { width: min(29rem, 100%); }
.narrow .brand { justify-content: center; }
.narrow main { padding: clamp(1.375rem, 6vw, 2.25rem); background: var(--card); border: 1px solid var(--line); border-radius: 1rem; box-shadow: var(--lift); }
.narrow main > :last-child { margin-bottom: 0; }
.narrow h1 { font-size: 1.375rem; text-wrap: balance; }
.narrow .title { display: block; margin-bottom: 1.25rem; text-align: center; }
.narrow section { padding: 0; border: 0; box-shadow: none; }
.narrow details > :last-child { margin-bottom: 0; }
.narrow .actions { flex-direction: column; align-items: stretch; gap: 0.625rem; margin-top: 1.5rem; text-align: center; }
.narrow .actions :is(button, .button) { width: 100%; min-height: 2.75rem; }
.narrow .actions > a:not(.button) { padding: 0.375rem; }
.narrow footer { text-align: center; }
.narrow footer a { display: inline-flex; align-items: center; gap: 0.375rem; text-decoration: none; }
.emblem { display: grid; place-items: center; width: 3.25rem; height: 3.25rem; margin: 0 auto 1rem; color: var(--tone); background: var(--tone-tint); border-radius: 50%; }
.emblem .icon { width: 1.625rem; height: 1.625rem; }

.portal { display: grid; grid-template-columns: 15.5rem minmax(0, 1fr); }
.portal > header { background: var(--card); border-right: 1px solid var(--line); }
.sidebar { position: sticky; top: 0; display: flex; flex-direction: column; gap: 1.5rem; height: 100vh; padding: 1.5rem 1rem 1rem; overflow-y: auto; }
.sidebar .brand { padding-inline: 0.5rem; }
.menu { display: flex; flex: 1; flex-direction: column; gap: 0.125rem; }
.menu > div { display: contents; }
.menu > div + a { margin-top: 1.25rem; }
.menu p { margin: 1.25rem 0.75rem 0.25rem; color: var(--quiet); font-size: 0.75rem; font-weight: 600; letter-spacing: 0.04em; text-transform: uppercase; }
.menu a { display: flex; align-items: center; gap: 0.75rem; padding: 0.5rem 0.75rem; color: var(--quiet); font-weight: 550; text-decoration: none; border-radius: 0.5rem; }
.menu a:hover { color: var(--text); background: var(--page); }
.menu a[aria-current="page"] { color: var(--accent); background: var(--tint); }
.visitor { display: grid; gap: 0.625rem; padding: 1rem 0.5rem 0; font-size: 0.875rem; border-top: 1px solid var(--line); }
.visitor > span { overflow: hidden; font-weight: 550; white-space: nowrap; text-overflow: ellipsis; }
.visitor button { width: 100%; }
.portal main { width: min(68rem, 100%); margin-inline: auto; padding: 2.25rem 2.5rem 4rem; }
.title { display: flex; flex-wrap: wrap; align-items: flex-start; justify-content: space-between; gap: 0.75rem 1.5rem; margin-bottom: 1.5rem; }
.title > :first-child { flex: 1 1 16rem; }
.title .actions { margin: 0; }
.back { display: inline-flex; align-items: center; margin: 0 0 0.5rem -0.375rem; font-size: 0.875rem; text-decoration: none; }

@media (max-width: 56rem) {
  .portal { display: block; }
  .portal > header { border-right: 0; border-bottom: 1px solid var(--line); }
  .sidebar { position: static; display: grid; grid-template-columns: minmax(0, 1fr) auto; align-items: center; gap: 0.75rem; height: auto; padding: 0.75rem 1rem; }
  .sidebar .brand { padding: 0; }
  .menu { order: 1; grid-column: 1 / -1; flex-flow: row wrap; }
  .menu > div + a { margin: 0; }
  .menu a { padding: 0.375rem 0.625rem; font-size: 0.875rem; }
  .menu p, .menu .icon, .visitor > span { display: none; }
  .visitor { padding: 0; border: 0; }
  .portal main { padding: 1.5rem 1rem 3rem; }
  .portal h1 { font-size: 1.375rem; }
}`;

const FORMS = `
fieldset { min-width: 0; margin: 0; padding: 0; border: 0; }
fieldset + fieldset { margin-top: 1rem; padding-top: 1rem; border-top: 1px solid var(--line); }
label { display: block; margin: 0.875rem 0; font-weight: 550; }
input, select, textarea {
  display: block; width: 100%; min-height: 2.5rem; margin-top: 0.375rem; padding: 0.4375rem 0.75rem; font-weight: 400;
  color: var(--text); background: var(--card); border: 1px solid var(--control); border-radius: 0.5rem;
}
input, select { font-family: inherit; font-size: 1rem; }
:is(input, select, textarea):focus-visible { outline-offset: -1px; }
:is(input, select, textarea):disabled { color: var(--quiet); background: var(--well); }
[aria-invalid="true"] { border-color: var(--danger); }
textarea { resize: vertical; }
input:is([type="checkbox"], [type="radio"]) { display: inline-block; flex: none; width: 1.125rem; height: 1.125rem; min-height: 0; margin: 0 0.625rem 0 0; vertical-align: -0.2rem; accent-color: var(--accent); }
label:has(> [type="checkbox"], > [type="radio"]) { margin: 0.625rem 0; font-weight: 400; }
input[type="file"] { padding: 0.375rem; font-size: 0.875rem; border-style: dashed; }
::file-selector-button { margin-right: 0.75rem; padding: 0.25rem 0.75rem; font: inherit; color: var(--text); background: var(--page); border: 1px solid var(--line); border-radius: 0.375rem; }
.help { display: block; margin: 0.25rem 0 0; }
.field { margin: 1rem 0; }
.field label { margin: 0; }
.check { display: flex; }
.check input[type] { margin-top: 0.15rem; }
.fields { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(11rem, 100%), 1fr)); gap: 0 1rem; align-items: start; }
.fields .field { margin: 0.5rem 0; }
.fields .wide { grid-column: 1 / -1; }
.toolbar { display: flex; flex-wrap: wrap; align-items: end; gap: 0.75rem; margin-bottom: 1rem; }
.toolbar :is(.field, label) { flex: 1 1 10rem; margin: 0; }
.actions { display: flex; flex-wrap: wrap; align-items: center; gap: 0.625rem 0.75rem; margin: 1.25rem 0 0; }
button, .button {
  display: inline-flex; align-items: center; justify-content: center; gap: 0.375rem; min-height: 2.5rem; max-width: 100%; padding: 0.375rem 1rem;
  font: inherit; font-weight: 600; line-height: 1.3; text-decoration: none; cursor: pointer;
  color: var(--on-brand); background: var(--brand); border: 1px solid var(--edge); border-radius: 0.5rem; box-shadow: var(--shadow);
}
:is(button, .button):hover { box-shadow: 0 0 0 3px var(--tint); }
:is(button, .button):is(.plain, .danger) { color: var(--text); background: var(--card); border-color: color-mix(in srgb, var(--control) 55%, var(--card)); }
:is(button, .button).danger { color: var(--danger); }
:is(button, .button).danger:hover { border-color: var(--danger); box-shadow: 0 0 0 3px var(--danger-tint); }
.confirmation button.danger { color: var(--card); background: var(--danger); border-color: var(--danger); }
:is(td, .copy-block, .pager, .visitor, .rows) :is(button, .button) { min-height: 2rem; padding: 0.25rem 0.75rem; font-size: 0.875rem; overflow-wrap: normal; }`;

const COMPONENTS = `
section { margin-bottom: 1.25rem; padding: 1.5rem; background: var(--card); border: 1px solid var(--line); border-radius: 0.75rem; box-shadow: var(--shadow); }
section > :first-child { margin-top: 0; }
section > :last-child { margin-bottom: 0; }
section > .title { margin-bottom: 1rem; }
.title h2 { margin: 0; }
section .lead { margin-top: 0.25rem; font-size: 0.875rem; }
.confirmation { max-width: 42rem; }
.confirmation[popover] { width: min(30rem, 100% - 2rem); padding: 1.5rem; font-weight: 400; text-align: start; color: var(--text); background: var(--card); border: 1px solid var(--line); border-radius: 1rem; box-shadow: var(--lift); }
.confirmation[popover] .actions { margin-top: 1.25rem; }
.confirmation[popover] button { min-height: 2.5rem; padding-inline: 1rem; font-size: 1em; }
.confirmation::backdrop { background: #0a0d1480; }
.columns { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(19rem, 100%), 1fr)); gap: 0 1.25rem; }

.badge { display: inline-block; padding: 0.0625rem 0.5625rem; font-size: 0.8125rem; font-weight: 600; letter-spacing: 0; vertical-align: 0.05em; overflow-wrap: normal; color: var(--tone); background: var(--tone-tint); border-radius: 0.75rem; }
.notice, .problem { margin: 1rem 0; padding: 0.75rem 1rem; background: var(--tone-tint, var(--warning-tint)); border-radius: 0.625rem; }
.notice:has(> .icon) { display: flex; gap: 0.75rem; }
.notice > .icon { margin-top: 0.1rem; color: var(--tone); }
.notice > div { flex: 1; min-width: 0; }
.notice > div > :first-child { margin-top: 0; }
.notice > div > :last-child { margin-bottom: 0; }
.notice a:not(.button) { color: inherit; }
.problem { color: var(--danger); background: var(--danger-tint); }
.problem:empty { margin: 0; padding: 0; }
.empty { padding: 1.5rem 1rem; color: var(--quiet); text-align: center; background: var(--well); border-radius: 0.625rem; }
.empty > .icon { width: 1.75rem; height: 1.75rem; stroke-width: 1.4; }
.empty p { margin: 0; }
.empty .actions { justify-content: center; margin-top: 0.75rem; }

details { margin: 1rem 0; }
summary { width: fit-content; padding-block: 0.125rem; color: var(--accent); font-weight: 550; cursor: pointer; }
.narrow summary { color: var(--quiet); font-size: 0.875rem; font-weight: 400; }
details.card { margin: 0 0 1.25rem; padding: 0 1.5rem; background: var(--card); border: 1px solid var(--line); border-radius: 0.75rem; box-shadow: var(--shadow); }
details.card[open] { padding-bottom: 1rem; }
details.card > summary { display: flex; align-items: center; justify-content: space-between; gap: 1rem; width: auto; padding-block: 1rem; color: var(--text); font-weight: 650; }
details.card > summary::-webkit-details-marker { display: none; }
details.card > summary .icon { color: var(--quiet); rotate: 90deg; }
details.card[open] > summary .icon { rotate: -90deg; }

.facts { display: grid; grid-template-columns: minmax(7rem, 12rem) minmax(0, 1fr); gap: 0.625rem 1.5rem; margin: 1rem 0; }
.facts dt { color: var(--quiet); }
.facts dd { margin: 0; }
.narrow .facts { grid-template-columns: auto minmax(0, 1fr); gap: 0.375rem 1rem; font-size: 0.875rem; }

.steps { display: flex; flex-wrap: wrap; gap: 0.5rem 0.75rem; margin: 0 0 1.5rem; padding: 0; list-style: none; counter-reset: step; }
.steps li { flex: 1 1 4.5rem; padding-top: 0.5rem; color: var(--quiet); font-size: 0.875rem; border-top: 4px solid var(--line); counter-increment: step; }
.steps li::before { content: counter(step) ". "; }
.steps :is(.done, [aria-current="step"]) { border-color: var(--edge); }
.steps [aria-current="step"] { color: var(--text); font-weight: 620; }
.tabs { display: flex; flex-wrap: wrap; gap: 0 1.5rem; margin-bottom: 1.5rem; border-bottom: 1px solid var(--line); }
.tabs a { margin-bottom: -1px; padding: 0.5rem 0; color: var(--quiet); font-weight: 550; text-decoration: none; border-bottom: 2px solid transparent; }
.tabs a[aria-current="page"] { color: var(--text); border-color: var(--edge); }
.pager { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem; margin-top: 1rem; }
.pager > span { flex: 1; }

.copy-block { margin: 1rem 0; background: var(--well); border: 1px solid var(--line); border-radius: 0.625rem; }
.copy-block figcaption { display: flex; align-items: center; justify-content: space-between; gap: 1rem; padding: 0.5rem 0.5rem 0 0.875rem; color: var(--quiet); font-size: 0.875rem; }
.copy-block pre { margin: 0; padding: 0.375rem 0.875rem 0.75rem; white-space: pre-wrap; }
.copy-block .lines { overflow-x: auto; white-space: pre; overflow-wrap: normal; }
.copy { display: block; padding: 0.5rem 0.75rem; background: var(--well); border: 1px solid var(--line); border-radius: 0.5rem; user-select: all; }

.chart { margin: 0; }
.chart svg { display: block; width: 100%; overflow: visible; }
.chart text { fill: var(--quiet); font-size: 0.75rem; }
.chart line { stroke: var(--line); }
.chart rect { fill: var(--tone); }
.chart figcaption { display: flex; flex-wrap: wrap; gap: 0.25rem 1.25rem; margin-top: 0.5rem; font-size: 0.875rem; }
.chart figcaption span::before { content: ""; display: inline-block; width: 0.625rem; height: 0.625rem; margin-right: 0.375rem; background: var(--tone); border-radius: 2px; }

table { width: 100%; border-collapse: collapse; }
th, td { padding: 0.75rem 1rem 0.75rem 0; text-align: left; border-bottom: 1px solid var(--line); }
th { padding-block: 0.5rem; color: var(--quiet); font-size: 0.8125rem; font-weight: 600; white-space: nowrap; }
td { min-width: 6.5rem; }
td:last-child { padding-right: 0; }
td[data-label=""] > div { display: flex; flex-wrap: wrap; justify-content: end; gap: 0.5rem; }
td a:not(.button) { font-weight: 550; }
td .actions { margin: 0; }
tbody tr:last-child td { border: 0; }
form + table { margin-top: 1rem; }
.changes td p { margin: 0 0 0.25rem; }
del { color: var(--danger); text-decoration: none; }
ins { font-weight: 600; text-decoration: none; background: var(--good-tint); }

@media (max-width: 44rem) {
  section { padding: 1.125rem 1rem; }
  details.card { padding-inline: 1rem; }
  .portal .facts { display: block; }
  .portal .facts dt { margin-top: 0.625rem; font-size: 0.875rem; }
  thead { display: none; }
  table, tbody, tr { display: block; }
  tr { padding-block: 0.75rem; border-top: 1px solid var(--line); }
  tr:last-child { padding-bottom: 0; }
  td { display: grid; grid-template-columns: 6.5rem minmax(0, 1fr); gap: 0.5rem; padding: 0.1875rem 0; border: 0; }
  td::before { content: attr(data-label); color: var(--quiet); font-size: 0.875rem; }
  td:is(:first-child, [data-label=""]) { display: block; }
  td:first-child { font-weight: 550; }
  td:is(:first-child, [data-label=""])::before { content: none; }
  td[data-label=""] > div { justify-content: start; }
  td:has(> div:empty) { display: none; }
}`;

const LOGIN = `
.centred { color: var(--quiet); text-align: center; }
.narrow .title:has(+ .centred) { margin-bottom: 0; }
.narrow main > details:last-child { margin-top: 1.5rem; padding-top: 0.875rem; border-top: 1px solid var(--line); }
.avatar { display: grid; flex: none; place-items: center; width: 2.5rem; height: 2.5rem; color: var(--accent); font-size: 1.125rem; font-weight: 650; background: var(--tint); border-radius: 0.625rem; }
.avatar[data-letter]::before { content: attr(data-letter); }
img.avatar { object-fit: contain; background: #fff; }
.application { display: flex; align-items: center; gap: 0.875rem; }
.application p { margin: 0; line-height: 1.35; }
.narrow .application { justify-content: center; margin: 1.25rem 0; padding-block: 1rem; border-block: 1px solid var(--line); }
.profile { display: flex; gap: 1rem; }
.profile .avatar { width: 3.25rem; height: 3.25rem; font-size: 1.375rem; border-radius: 50%; }
.profile h2, .profile details { margin: 0.125rem 0 0; }
.profile summary { font-size: 0.875rem; font-weight: 400; }
.rows, .grants { margin: 0.75rem 0; padding: 0; list-style: none; }
.rows tr { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem 0.875rem; padding: 0.75rem 0; border-top: 1px solid var(--line); }
.rows tr:last-child { padding-bottom: 0; }
.rows th { display: flex; flex: 1 1 15rem; align-items: center; gap: 0.875rem; padding: 0; color: inherit; font-size: inherit; font-weight: 550; white-space: normal; border: 0; }
.rows td { display: block; min-width: 0; margin-left: 3.375rem; padding: 0; border: 0; }
.rows td:empty { display: none; }
.rows .help, .grants .help, .choices .help, .application .help { margin: 0; }
.grants li { display: flex; gap: 0.625rem; margin: 0.625rem 0; }
.grants .icon { margin-top: 0.1rem; color: var(--accent); }
.grants label.check { margin: 0; }
.grants input[type] { margin-inline: 1px 0.6875rem; }
.choices { display: grid; gap: 0.625rem; margin: 1rem 0; padding: 0; list-style: none; }
.choices a {
  display: flex; align-items: center; gap: 0.875rem; min-height: 3.5rem; padding: 0.625rem 0.75rem 0.625rem 1rem; color: var(--text); font-weight: 600; line-height: 1.35; text-decoration: none;
  border: 1px solid color-mix(in srgb, var(--control) 55%, var(--card)); border-radius: 0.625rem;
}
.choices a:hover { background: var(--tint); border-color: var(--edge); }
.choices a > span { flex: 1; }
.choices .icon { color: var(--accent); }
.choices .icon:last-child { color: var(--quiet); }
.code { padding: 0.75rem; font: 650 2rem/1.5 ui-monospace, monospace; letter-spacing: 0.1em; text-align: center; background: var(--well); border-radius: 0.625rem; }
.qr { display: block; width: min(14rem, 100%); margin: 1rem auto; border-radius: 0.625rem; }`;

export const STYLESHEET = [BASE, BRAND, LAYOUTS, FORMS, COMPONENTS, LOGIN].join('\n');

const PASSAGE = `
body { max-width: 29rem; margin: clamp(1.5rem, 9vh, 6rem) auto 2rem; padding: 0 1rem; font: 0.9375rem/1.55 system-ui, sans-serif; text-align: center; overflow-wrap: anywhere; color: var(--text); background: var(--page); }
.brand { justify-content: center; }
.brand * { box-sizing: border-box; }
main { margin-top: 1.5rem; padding: 1.375rem 2rem; background: var(--card); border: 1px solid var(--line); border-radius: 1rem; box-shadow: var(--lift); }
h1 { font-size: 1.375rem; }
button, a { display: inline-block; padding: 0.625rem 2rem; font: inherit; font-weight: 600; text-decoration: none; color: var(--on-brand); background: var(--brand); border: 1px solid var(--edge); border-radius: 0.5rem; }`;

const passageStyles = new Map<string, string>();

/** For the page on the way to another site. Nearly every login passes it, so the colours are worked out once. */
export function passageStyle(color: string): string {
  const style = passageStyles.get(color) ?? theme(color) + BRAND + PASSAGE;
  passageStyles.set(color, style);
  return style;
}
