import { html, type Html } from '../../html/html';
import type { Tone } from './components';

interface Series {
  readonly name: string;
  readonly tone: Tone;
  /** One for each label. */
  readonly values: readonly number[];
}

// In pixels. Widths are percentages, so that the chart fits any screen and its text keeps its size.
const [TOP, BASELINE, HEIGHT] = [20, 140, 160];

/** Bars side by side for each label, such as a day. A screen reader gets every number. */
export function barChart(
  title: string,
  labels: readonly string[],
  series: readonly Series[],
): Html {
  const most = Math.max(1, ...series.flatMap(({ values }) => values));
  const slot = 100 / labels.length;
  const width = (slot * 0.7) / series.length;
  const count = (value = 0): string => value.toLocaleString('en');
  const describe = (at: number): string =>
    `${labels[at]}: ${series.map(({ name, values }) => `${name} ${count(values[at])}`).join(', ')}`;
  const bars = series.map(({ tone, values }, place) =>
    values.map((value, at) => {
      const height = value && Math.max(2, Math.round((value / most) * (BASELINE - TOP)));
      const x = slot * (at + 0.15) + width * place;
      return html`<rect
        class="${tone}"
        x="${x.toFixed(2)}%"
        y="${BASELINE - height}"
        width="${(width * 0.9).toFixed(2)}%"
        height="${height}"
        rx="2"
        ><title>${describe(at)}</title></rect
      >`;
    }),
  );
  const totals = series.map(
    ({ name, tone, values }) =>
      html`<span class="${tone}"
        >${name} <strong>${count(values.reduce((sum, value) => sum + value, 0))}</strong></span
      > `,
  );
  return html`<figure class="chart">
    <svg
      height="${HEIGHT}"
      role="img"
      aria-label="${title}. ${labels.map((_, at) => describe(at)).join('. ')}"
    >
      ${[TOP, (TOP + BASELINE) / 2, BASELINE].map((y) => html`<line x2="100%" y1="${y}" y2="${y}" />`)}
      <text y="${TOP - 6}">${count(most)}</text>
      ${bars}
      <text y="${HEIGHT - 3}">${labels[0]}</text>
      <text x="100%" y="${HEIGHT - 3}" text-anchor="end">${labels.at(-1)}</text>
    </svg>
    <figcaption>${totals}</figcaption>
  </figure>`;
}
