// What the forms of a registration share with those of an application's page.
import { StuckError } from '../../errors';
import { html, type Html } from '../../html/html';
import { invalid } from '../applications/settings';
import { steps } from '../web/components';
import { field } from '../web/controls';
import type { UserVisit } from '../web/visit';

const STEPS = { application: 'Application', settings: 'Name and key', code: 'Code to paste' };

export type Step = keyof typeof STEPS;

export function progress(step: Step): Html {
  return steps(Object.values(STEPS), Object.keys(STEPS).indexOf(step));
}

/** Mistakes in what was entered, which the form shows again with the message. */
const ENTRY_ERRORS =
  /^ERR_STUCK_(OPTION|METADATA|KEY_INPUT|RECIPIENT|ALGORITHM|LIMIT|XML_CHARACTER)$/;

export function entryProblem(error: unknown): string {
  if (error instanceof StuckError && ENTRY_ERRORS.test(error.code)) return error.message;
  throw error;
}

export function metadataFields({ form }: UserVisit): Html {
  return html`${field({ name: 'metadataFile', label: 'Metadata file', type: 'file', attributes: html`accept=".xml,text/xml"` })}
  ${field({ name: 'metadata', label: 'Or paste it', help: 'To get keys, it needs an encryption certificate.', value: form.get('metadata'), type: 'textarea', attributes: html`rows="6" spellcheck="false"` })}`;
}

export function metadataIn({ form, files }: UserVisit): Buffer | string | undefined {
  const pasted = form.get('metadata')?.trim() || undefined;
  if (pasted && files.has('metadataFile'))
    throw invalid('Give a file or pasted metadata, not both');
  if (pasted && /^https?:/i.test(pasted))
    throw invalid('The broker fetches no URL. Open it yourself, and paste what it shows');
  return files.get('metadataFile') ?? pasted;
}
