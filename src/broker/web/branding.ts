import { StuckError } from '../../errors';
import { isWebUrl } from '../../http/urls';
import { tryDecodeText } from '../../input/text';
import { checkOptionNames } from '../../options';
import { DEFAULT_COLOR } from './colors';

export interface BrandingOptions {
  /** The contents of a PNG, JPEG, WebP or SVG file of up to 256 KB. It is shown beside the broker's name. */
  logo?: Uint8Array | string;
  /** Such as `#0b6e4f`. Buttons have it. Links get a darker or lighter shade where it would be hard to read. */
  color?: string;
  /** Where “Get help” leads: an http(s), `mailto:` or `tel:` URL. */
  helpUrl?: string;
}

export interface Branding {
  readonly logo?: { readonly type: string; readonly bytes: Buffer };
  /** As `#rrggbb`. */
  readonly color: string;
  readonly helpUrl?: string;
}

const MAX_LOGO_KB = 256;
/** How each kind of file begins, read as Latin-1. */
const IMAGE_TYPES = {
  'image/png': /^\x89PNG\r\n/,
  'image/jpeg': /^\xff\xd8\xff/,
  'image/webp': /^RIFF.{4}WEBP/s,
};
/** A browser draws an SVG file only if it names its namespace. */
const SVG = /^\s*(?=<)(?!<(!doctype )?html).*?<svg\s[^<>]*http:\/\/www\.w3\.org\/2000\/svg/is;

export function readBranding(options: BrandingOptions = {}): Branding {
  checkOptionNames(options, ['logo', 'color', 'helpUrl'], "The broker's branding");
  const { logo, color = DEFAULT_COLOR, helpUrl } = options;
  if (typeof color !== 'string' || !/^#([\da-f]{3}){1,2}$/i.test(color))
    throw mustBe('color', 'a colour such as #0b6e4f');
  if (helpUrl !== undefined && !isHelpUrl(helpUrl))
    throw mustBe('helpUrl', 'an http(s), mailto: or tel: URL');
  return {
    logo: logo === undefined ? undefined : readLogo(logo),
    color: color.length === 4 ? color.replace(/\w/g, '$&$&') : color,
    helpUrl,
  };
}

function isHelpUrl(url: unknown): boolean {
  return typeof url === 'string' && (isWebUrl(url) || /^(mailto|tel):\S+$/.test(url));
}

function readLogo(given: unknown): Branding['logo'] {
  const bytes = Buffer.from(
    typeof given === 'string' || ArrayBuffer.isView(given) ? (given as string) : '',
  );
  if (bytes.length > MAX_LOGO_KB * 1024) throw mustBe('logo', `${MAX_LOGO_KB} KB or less`);
  const text = bytes.toString('latin1');
  if (SVG.test(tryDecodeText(bytes) ?? text)) return { type: 'image/svg+xml', bytes };
  const [type] = Object.entries(IMAGE_TYPES).find(([, start]) => start.test(text)) ?? [];
  if (!type) throw mustBe('logo', 'the contents of a PNG, JPEG, WebP or SVG file');
  return { type, bytes };
}

function mustBe(option: string, wanted: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `The broker's branding.${option} must be ${wanted}.`);
}
