/** Red, green and blue, each from 0 to 255. */
type Rgb = readonly number[];

const [BLACK, WHITE] = ['#000000', '#ffffff'];
/** WCAG 2.2 §1.4.3 and §1.4.11. */
const LEAST_CONTRAST = { text: 4.5, outline: 3 };

export const DEFAULT_COLOR = '#2f5bd3';

/** The backgrounds of each scheme, and the colour towards which a text on them is moved until it can be read. */
const SCHEMES = {
  light: { page: '#f4f5f8', card: '#ffffff', ink: BLACK },
  dark: { page: '#0f1218', card: '#191d26', ink: WHITE },
};

/** The CSS variables that follow from the operator's colour. Any colour gives readable text. */
export function palette(color: string, scheme: keyof typeof SCHEMES): Record<string, string> {
  const { page, card, ink } = SCHEMES[scheme];
  const visible = (least: number, backgrounds: readonly string[]): string =>
    Array.from({ length: 100 }, (_, percent) => mix(color, ink, percent / 100)).find((each) =>
      backgrounds.every((background) => contrast(each, background) >= least),
    ) ?? ink;
  const edge = visible(LEAST_CONTRAST.outline, [page, card]);
  const tint = mix(card, edge, scheme === 'light' ? 0.09 : 0.18);
  return {
    page,
    card,
    tint,
    edge,
    accent: visible(LEAST_CONTRAST.text + (scheme === 'light' ? 0.7 : 1.7), [page, card, tint]),
    brand: color,
    'on-brand': contrast(color, WHITE) >= LEAST_CONTRAST.text ? WHITE : BLACK,
  };
}

function parse(color: string): Rgb {
  return [...Buffer.from(color.slice(1), 'hex')];
}

function mix(from: string, to: string, share: number): string {
  const target = parse(to);
  const mixed = parse(from).map((value, at) => value + ((target[at] ?? 0) - value) * share);
  return `#${Buffer.from(mixed.map(Math.round)).toString('hex')}`;
}

function contrast(one: string, other: string): number {
  const both = [luminance(one) + 0.05, luminance(other) + 0.05];
  return Math.max(...both) / Math.min(...both);
}

/** WCAG 2.2, "relative luminance". */
function luminance(color: string): number {
  const [red = 0, green = 0, blue = 0] = parse(color)
    .map((value) => value / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}
