// A list as a file. It is read and sent in pieces, so one of any length takes little memory.
import { pipeline } from 'node:stream/promises';
import { html, type Html } from '../../html/html';
import type { Site } from '../site';
import { linkButton, type Fields } from '../web/controls';
import { denied, type Visit } from '../web/visit';

type Cell = string | number | undefined;

export interface Download<Item> {
  /** The start of the file's name. */
  readonly name: string;
  /** The headings of the CSV file, and what each takes from an item. A JSON line is the whole item. */
  readonly columns: Readonly<Record<string, (item: Item) => Cell>>;
  readonly pages: AsyncGenerator<readonly Item[], void>;
}

const TYPES = { csv: 'text/csv; charset=utf-8', jsonl: 'application/jsonl; charset=utf-8' };
/** Without it, Excel takes the file for Windows-1252. */
const BYTE_ORDER_MARK = '\uFEFF';

export function downloadLinks({ path }: Pick<Site, 'path'>, page: string, search: Fields): Html {
  return html`${linkButton(path(page, { ...search, format: 'csv' }), 'Export CSV')}
  ${linkButton(path(page, { ...search, format: 'jsonl' }), 'Export JSON lines')}`;
}

export async function sendDownload<Item>(
  { query, req, res }: Visit,
  { name, columns, pages }: Download<Item>,
): Promise<void> {
  const format = query.get('format') ?? 'csv';
  if (format !== 'csv' && format !== 'jsonl') throw denied('The format must be csv or jsonl.');
  const lineOf = (item: Item): string =>
    format === 'csv'
      ? csvLine(Object.values(columns).map((cellOf) => cellOf(item)))
      : `${JSON.stringify(item)}\n`;
  // A failure here can still be shown as a page. A later one breaks the download off.
  const first = await pages.next();
  res.set({
    'Content-Type': TYPES[format],
    'Content-Disposition': `attachment; filename="${name}-${new Date().toISOString().slice(0, 10)}.${format}"`,
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
  });
  async function* text(): AsyncGenerator<string> {
    if (req.method === 'HEAD') return;
    if (format === 'csv') yield BYTE_ORDER_MARK + csvLine(Object.keys(columns));
    for (let page = first; !page.done && !res.destroyed; page = await pages.next()) {
      yield page.value.map(lineOf).join('');
      // A store that answers at once would keep logins waiting until the end.
      await new Promise(setImmediate);
    }
  }
  await pipeline(text, res).catch((error: unknown) => {
    if ((error as { code?: string }).code !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
  });
}

/**
 * RFC 4180. An apostrophe keeps a spreadsheet from running a cell as a formula. One that splits at
 * semicolons, tabs or lines could start a cell after those too.
 */
function csvLine(cells: readonly Cell[]): string {
  const quoted = cells.map((cell = '') => {
    const text = String(cell).replace(/(?<=^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])|^(?=\s)/g, "'");
    return `"${text.replaceAll('"', '""')}"`;
  });
  return `${quoted.join(',')}\r\n`;
}
