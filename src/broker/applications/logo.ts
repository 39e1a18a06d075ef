import { checkLogoSize, invalid, type Logo } from './settings';

const MAX_LOGO_PIXELS = 4096;
// Its signature, and the start of its IHDR chunk (PNG §5.2 and §11.2.1).
const PNG = Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex');

export function readPng(bytes: Buffer): Logo {
  checkLogoSize(bytes.length);
  const isPng = bytes.length > 24 && bytes.subarray(0, PNG.length).equals(PNG);
  const [width = 0, height = 0] = isPng ? [bytes.readUInt32BE(16), bytes.readUInt32BE(20)] : [];
  if (width * height === 0 || Math.max(width, height) > MAX_LOGO_PIXELS)
    throw invalid(`The logo must be a PNG of up to ${MAX_LOGO_PIXELS} pixels each way`);
  return { url: `data:image/png;base64,${bytes.toString('base64')}`, width, height };
}
