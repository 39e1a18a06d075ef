export const APPLICATION_STYLES = `
.part { margin: 2.5rem 0 1rem; font-size: 1.25rem; scroll-margin-top: 1rem; }
.minor { margin-top: 1.25rem; font-size: 1em; }
.state .badge::first-letter { text-transform: uppercase; }
.application-page details.card > summary { padding-block: 0.75rem; }
.application-page details.card:has(+ details.card) { margin-bottom: -1px; border-end-start-radius: 0; border-end-end-radius: 0; }
.application-page details.card + details.card { border-start-start-radius: 0; border-start-end-radius: 0; }
@media (min-width: 44.01rem) {
  .application-page details.card > summary .help { display: inline; margin-left: 0.375rem; }
  .application-list td:first-child { width: 52%; }
  .application-list td:last-child { width: 28%; }
  .review td:first-child { min-width: 10rem; }
  .review td:last-child { min-width: 8.5rem; }
}
.keys { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)); gap: 0.75rem; margin-bottom: 1rem; }
.key:has([open]) { grid-column: 1 / -1; }
.key { padding: 0 1rem; background: var(--well); border: 1px solid var(--line); border-radius: 0.625rem; }
.key + .key { margin-top: 0; padding-top: 0; }
.key details { margin: -0.375rem 0 0.75rem; }
.key .fields { grid-template-columns: repeat(auto-fit, minmax(min(16rem, 100%), 1fr)); }
.settings > details { margin: 0; padding: 0.625rem 0; border-top: 1px solid var(--line); }
.settings > details:last-of-type { border-bottom: 1px solid var(--line); }
.settings summary .quiet { margin-left: 0.375rem; }
.settings legend { margin: 0; padding-top: 0.75rem; font-size: 1em; }
.pairs { gap: 0.75rem; grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)); }
.pairs .copy-block { margin: 0; }`;
