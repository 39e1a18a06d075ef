export const STYLESHEET = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --text: #1b2028; --quiet: #545d6a; --line: #d8dce3;
  --accent: #1d55b8; --danger: #a32020; --notice: #fff6dd;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #14171c; --card: #1e232b; --text: #e8ebf0; --quiet: #a6afbc; --line: #3a424e;
    --accent: #8fb6ff; --danger: #ff9d9d; --notice: #3a3218;
  }
}

* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: var(--page); color: var(--text); font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
header, main { padding-inline: max(1rem, 50% - 31rem); }
.narrow header, .narrow main { padding-inline: max(1rem, 50% - 15rem); }
header {
  display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: 0.25rem 1.5rem;
  min-height: 3.5rem; padding-block: 0.5rem; background: var(--card); border-bottom: 1px solid var(--line);
}
nav { display: flex; flex: 1; flex-wrap: wrap; gap: 0 1rem; }
nav a { padding-block: 0.4rem; text-decoration: none; border-bottom: 2px solid transparent; }
nav a[aria-current="page"] { color: var(--text); border-color: var(--accent); }
main { padding-bottom: 3rem; }
h1 { margin: 1.5rem 0 1rem; font-size: 1.6rem; line-height: 1.25; }
h2, legend { margin: 0 0 0.5rem; padding: 0; font-size: 1.1rem; font-weight: 700; }
details { margin-block: 0.75rem; }
form + table { margin-top: 1rem; }
p, ul { margin: 0.5rem 0; }
a { color: var(--accent); }
code, textarea { font: 0.875rem/1.5 ui-monospace, monospace; }
:focus-visible { outline: 3px solid var(--accent); outline-offset: 2px; }

section, .notice { margin-bottom: 1rem; padding: 1rem; background: var(--card); border: 1px solid var(--line); border-radius: 8px; }
.notice { background: var(--notice); }
.quiet { color: var(--quiet); font-size: 0.9rem; font-weight: 400; }
.problem { color: var(--danger); font-weight: 600; }
.unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
.actions { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem 1rem; margin-top: 1rem; }
.application { display: flex; align-items: center; gap: 0.75rem; }
.application img { flex: none; width: 3rem; height: 3rem; object-fit: contain; }
.choices { margin: 1rem 0; padding: 0; list-style: none; }
.choices a {
  display: block; margin-bottom: 0.5rem; padding: 0.75rem 1rem; font-weight: 600; text-decoration: none;
  background: var(--card); border: 1px solid var(--quiet); border-radius: 8px;
}
.choices a:hover { border-color: var(--accent); }
.choices span { display: block; }
.copy { display: block; padding: 0.5rem; border: 1px solid var(--line); border-radius: 4px; overflow-wrap: anywhere; user-select: all; }
.code { font: 700 2rem/1.5 ui-monospace, monospace; letter-spacing: 0.1em; }
svg { display: block; width: min(16rem, 100%); margin: 1rem 0; }

fieldset { min-width: 0; margin: 0; padding: 0; border: 0; }
fieldset + fieldset { margin-top: 0.75rem; padding-top: 0.75rem; border-top: 1px solid var(--line); }
label { display: block; margin: 0.5rem 0; }
input, select, textarea {
  display: block; width: 100%; margin-top: 0.25rem; padding: 0.5rem;
  color: inherit; background: var(--card); border: 1px solid var(--quiet); border-radius: 4px;
}
input, select { font: inherit; }
input[type="checkbox"] { display: inline; width: 1.1rem; height: 1.1rem; margin: 0 0.5rem 0 0; vertical-align: -0.2rem; }
.fields { display: grid; grid-template-columns: repeat(auto-fill, minmax(8.5rem, 1fr)); gap: 0 0.75rem; align-items: end; }
.fields .wide { grid-column: 1 / -1; }
button {
  display: inline-block; padding: 0.45rem 1rem; font: inherit; font-weight: 600; text-decoration: none; overflow-wrap: normal;
  color: var(--card); background: var(--accent); border: 1px solid var(--accent); border-radius: 4px; cursor: pointer;
}
.plain { color: var(--accent); background: none; }
.danger { color: var(--danger); background: none; border-color: var(--danger); }

table { width: 100%; border-collapse: collapse; }
th, td { padding: 0.5rem 1rem 0.5rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid var(--line); }
th { color: var(--quiet); font-size: 0.9rem; white-space: nowrap; }
td { min-width: 6.5rem; }
td form + form { margin-top: 0.5rem; }
.changes td p { margin: 0 0 0.25rem; }
del { color: var(--danger); text-decoration: none; }
ins { font-weight: 600; text-decoration: none; background: var(--notice); }
time, .whole { white-space: nowrap; }
tbody tr:last-child td { border: 0; }

@media (max-width: 44rem) {
  nav { order: 1; flex-basis: 100%; }
  thead { display: none; }
  table, tbody, tr { display: block; }
  tr + tr { margin-top: 0.5rem; padding-top: 0.5rem; border-top: 1px solid var(--line); }
  td { display: grid; grid-template-columns: 6rem minmax(0, 1fr); gap: 0.5rem; padding: 0.15rem 0; border: 0; }
  td::before { content: attr(data-label); color: var(--quiet); font-size: 0.9rem; }
  td:has(> div:empty) { display: none; }
}
`;
