import { html } from '../../html/html';
import type { PassageWords } from '../../http/respond';
import { brandOf, textsFor, type Surroundings } from './layout';
import { passageStyle } from './stylesheet';

/** TR-03124-1 fixes where an eID app listens. Its address would tell the user nothing. */
const EID_APP = '127.0.0.1:24727';

/** The page that a browser passes on its way to another site, in the broker's language and look. */
export function passageWords(visit: Surroundings): PassageWords {
  const texts = textsFor(visit);
  return {
    language: texts.language,
    title: texts.say('passage.title'),
    notice(site) {
      if (site === EID_APP) return texts.say('passage.toEidApp');
      return site ? texts.say('passage.toSite', { site }) : texts.say('passage.toPage');
    },
    action: texts.say('page.continue'),
    brand: {
      header: html`<header>${brandOf(visit.site, texts)}</header>`,
      style: passageStyle(visit.site.branding.color),
    },
  };
}
