// Runs in the browser, on every page of the broker. Only passkeys and cloud identities cannot do without it.
import { toBase64Url } from '../../format/web-crypto';
import { loadPair } from '../../browser/storage';
import { StuckError } from '../../errors';
import type { BrowserTask } from '../services/service';

const ECDSA = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

const hasWebAuthn =
  'PublicKeyCredential' in window && 'parseRequestOptionsFromJSON' in PublicKeyCredential;

/** Shows the choices that this browser can do, and takes the only one if that is all. */
function narrowChoices(): void {
  for (const choice of document.querySelectorAll<HTMLElement>('[data-needs="webauthn"]'))
    choice.hidden = !hasWebAuthn;
  const [only, another] = document.querySelectorAll<HTMLAnchorElement>(
    '[data-may-skip] > :not([hidden]) a',
  );
  if (only && !another) location.replace(only.href);
}

async function useKey({
  name,
  challenge,
  isNew,
}: NonNullable<BrowserTask['key']>): Promise<Record<string, string>> {
  const { publicKey, privateKey } = await loadPair(`cloud identity ${name}`, async () => {
    if (isNew) return crypto.subtle.generateKey(ECDSA, false, ['sign']);
    throw new StuckError('ERR_STUCK_KEY_MISSING', 'This browser has lost its key.');
  });
  const signature = await crypto.subtle.sign(
    ECDSA,
    privateKey,
    new TextEncoder().encode(challenge),
  );
  return {
    key: toBase64Url(await crypto.subtle.exportKey('spki', publicKey)),
    signature: toBase64Url(signature),
  };
}

async function useAuthenticator(
  task: NonNullable<BrowserTask['webauthn']>,
): Promise<Record<string, string>> {
  if (!hasWebAuthn) throw new Error('This browser has no passkeys.');
  const credential = await ('create' in task
    ? navigator.credentials.create({
        publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(
          task.create as PublicKeyCredentialCreationOptionsJSON,
        ),
      })
    : navigator.credentials.get({
        publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(
          task.get as PublicKeyCredentialRequestOptionsJSON,
        ),
      }));
  return { webauthn: JSON.stringify(credential) };
}

async function complete(form: HTMLFormElement, { key, webauthn }: BrowserTask): Promise<void> {
  const isWanted = form.querySelector<HTMLInputElement>('[name="hardware"]')?.checked ?? true;
  const answers = {
    // First, while the click still counts as the user's.
    ...(webauthn && isWanted && (await useAuthenticator(webauthn))),
    // Without a key the form goes empty, and the broker stops offering it.
    ...(key && (await useKey(key).catch(ignoreIfLost))),
  };
  for (const [name, value] of Object.entries(answers)) {
    form.append(Object.assign(document.createElement('input'), { type: 'hidden', name, value }));
  }
  form.submit();
}

function ignoreIfLost(error: unknown): undefined {
  if (error instanceof StuckError && error.code === 'ERR_STUCK_KEY_MISSING') return undefined;
  throw error;
}

/** Asks before a link or another form drops what was typed into this one. */
function guardDraft(form: HTMLFormElement): void {
  const ask = (event: Event): void => event.preventDefault();
  form.addEventListener('input', () => addEventListener('beforeunload', ask));
  form.addEventListener('submit', () => removeEventListener('beforeunload', ask));
}

function offerCopy(button: HTMLButtonElement): void {
  const label = button.textContent;
  const text = button.closest('figure')?.querySelector('pre')?.textContent ?? '';
  // Browsers have no clipboard for a page that came over plain HTTP.
  button.hidden = !('clipboard' in navigator);
  button.addEventListener('click', () => {
    void navigator.clipboard.writeText(text).then(() => {
      button.textContent = button.dataset.copied ?? '';
      setTimeout(() => (button.textContent = label), 2000);
    });
  });
}

narrowChoices();
document.querySelectorAll<HTMLButtonElement>('button[data-copied]').forEach(offerCopy);
document.querySelectorAll<HTMLFormElement>('form[data-draft]').forEach(guardDraft);
for (const form of document.querySelectorAll<HTMLFormElement>('form[data-task^="{"]')) {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    complete(form, JSON.parse(form.dataset.task ?? '') as BrowserTask).catch((error: unknown) => {
      const alert = form.querySelector<HTMLElement>('[data-failed]');
      const reason = (error as Error).name === 'NotAllowedError' ? 'cancelled' : 'failed';
      if (alert) alert.textContent = alert.dataset[reason] ?? '';
      console.error(error);
    });
  });
}
