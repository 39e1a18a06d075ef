import { html, type Html, type HtmlValue } from '../../html/html';
import { onSite } from '../../http/urls';
import type { TextName } from '../texts/english';
import type { Texts, Values } from '../texts/texts';
import { facts, folded, type Tone } from './components';
import { linkButton } from './controls';
import type { IconName } from './icons';
import { sendLoginPage, textsFor, type Surroundings } from './layout';

type Step = 'anotherWay' | 'logInAgain' | 'tryAgain' | 'back' | 'toAccount';

/**
 * Each kind of error page, under the first part of its texts' names, with the steps that fit, best first.
 * A leaver is offered no other way to log in, as that would start a second account.
 */
const PAGES = {
  refused: ['lock', 'danger', 'anotherWay'],
  expired: ['clock', 'warning', 'logInAgain'],
  stale: ['clock', 'warning', 'back'],
  spent: ['clock', 'warning', 'toAccount'],
  weak: ['shield', 'warning', 'anotherWay', 'toAccount'],
  unchanged: ['alert', 'warning', 'toAccount'],
  forbidden: ['lock', 'warning', 'toAccount', 'anotherWay'],
  application: ['applications', 'warning'],
  suspended: ['lock', 'danger'],
  erased: ['lock', 'danger'],
  busy: ['clock', 'warning', 'tryAgain'],
  fault: ['alert', 'danger', 'tryAgain'],
  missing: ['search', 'neutral', 'toAccount'],
} satisfies Record<string, [IconName, Tone, ...Step[]]>;

type ErrorKind = keyof typeof PAGES;

export interface Explanation {
  /** From the catalogue. Or else a kind of page, and a sentence that only exists in English. */
  readonly text:
    readonly [TextName, Values?] | { readonly kind: ErrorKind; readonly english: string };
  readonly code?: string;
  /** In English, for whoever helps the user. */
  readonly detail?: string;
  /** The text cannot name the cause, so the code is shown at once. */
  readonly isVague?: boolean;
}

export function isErrorText(name: TextName): boolean {
  return Object.hasOwn(PAGES, name.split('.')[0] ?? '');
}

/** Says what happened, and offers the step that fits. The caller sets the status. */
export function sendErrorPage(
  visit: Surroundings,
  { text, code, detail, isVague }: Explanation,
): void {
  const texts = textsFor(visit);
  const kind = 'kind' in text ? text.kind : (text[0].split('.')[0] as ErrorKind);
  const [picture, tone, ...steps] = PAGES[kind];
  // Owners and administrators come from a form on some other page than their account's.
  const offered: Step[] = 'kind' in text && kind === 'unchanged' ? ['back'] : steps;
  const sentence = 'kind' in text ? texts.translate(text.english) : texts.say(...text);
  const isEnglish = 'kind' in text && sentence === text.english;
  const content = html`<p class="centred" role="alert" ${isEnglish && html`lang="en"`}>
      ${sentence}
    </p>
    ${buttons(visit, offered)} ${code && supportDetails(texts, code, detail, isVague)}`;
  sendLoginPage(visit, texts.say(`${kind}.title`), content, { emblem: [picture, tone] });
}

/** What to tell the help desk. The time finds the failure in the broker's log. */
export function supportDetails(
  texts: Texts,
  code: string,
  detail: string | undefined,
  isOpen = false,
): Html {
  return folded(
    texts.say('page.support'),
    facts([
      [texts.say('page.code'), html`<code>${code}</code>`],
      [texts.say('page.time'), html`<code>${new Date().toISOString()}</code>`],
      [texts.say('page.message'), detail && html`<span lang="en">${detail}</span>`],
    ]),
    isOpen,
  );
}

function buttons(visit: Surroundings, steps: readonly Step[]): HtmlValue {
  const {
    site,
    res: { req },
  } = visit;
  const texts = textsFor(visit);
  const account = site.path('/portal');
  const referrer = onSite(req.headers.referer, site.baseUrl);
  // A page without a query may have been the answer to a form, which no link leads back to.
  const before = referrer?.includes('?') ? referrer : undefined;
  const choose = site.path('/login', { choose: '1' });
  // A provider's answer works only once, so a login that failed begins anew.
  const isLogin = req.originalUrl.startsWith(site.path('/login/'));
  const again = req.method === 'GET' ? onSite(req.originalUrl, site.baseUrl) : undefined;
  const targets: Record<Step, string> = {
    anotherWay: choose,
    logInAgain: choose,
    tryAgain: isLogin ? choose : (again ?? before ?? account),
    back: before ?? account,
    toAccount: account,
  };
  const links = steps
    .map((step) => (step === 'back' && !before ? 'toAccount' : step))
    .map((step, at) =>
      linkButton(targets[step], texts.say(`page.${step}`), at === 0 ? 'main' : 'plain'),
    );
  return links.length > 0 && html`<div class="actions">${links}</div>`;
}
