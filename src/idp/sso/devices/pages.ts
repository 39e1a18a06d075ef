import { html, type Html } from '../../../html/html';
import type { HttpResponse } from '../../../http/messages';
import { showPage } from '../../../http/respond';
import type { Device } from '../../../keyring/devices/device';
import type { DeviceRequest } from './request';

/** The end of a fingerprint, which the user must copy from the device and we do not show. */
export const CODE_LENGTH = 'abcd abcd'.length;

/** Sends each of the pages at the devices path. */
export interface DevicePages {
  /** @param start The device's fingerprint, without the code at its end. */
  approval(
    request: DeviceRequest,
    start: string,
    csrf: string,
    isRetry: boolean,
  ): Promise<void> | void;
  outcome(request: DeviceRequest, isApproved: boolean): Promise<void> | void;
  list(devices: readonly Device[], csrf: string): Promise<void> | void;
}

const replacements = new WeakMap<HttpResponse, DevicePages>();

/** Has this response use other pages than the plain ones, as the broker does. */
export function showDevicesWith(res: HttpResponse, pages: DevicePages): void {
  replacements.set(res, pages);
}

export function pagesFor(res: HttpResponse): DevicePages {
  return (
    replacements.get(res) ?? {
      approval: (...given) => showPage(res, 'Approve a new device', approvalPage(...given)),
      outcome: (request, isApproved) =>
        showPage(
          res,
          isApproved ? 'Device approved' : 'Device refused',
          outcomePage(request, isApproved),
        ),
      list: (...given) => showPage(res, 'Your devices', listPage(...given)),
    }
  );
}

function approvalPage(
  { app, name, keys }: DeviceRequest,
  start: string,
  csrf: string,
  isRetry: boolean,
): Html {
  return html`<p>
      “${name}” asks to be your device in <strong>${app}</strong>.
      ${keys.encryption && 'It would get your keys, and could read all that they protect.'}
      ${keys.ring && 'It could make anonymous calls as a member of your groups.'}
    </p>
    <p>
      <strong>Go on only if it is your own device, and in front of you.</strong> If someone sent you
      this link, refuse.
    </p>
    <p>Its fingerprint begins with <code>${start}</code></p>
    ${isRetry && html`<p role="alert"><strong>That is not how it ends. Check it on the device.</strong></p>`}
    <form method="post">
      <input type="hidden" name="csrf" value="${csrf}" />
      <p>
        <label
          >The last two groups, as the device shows them
          <input name="code" size="10" autocomplete="off" required
        /></label>
      </p>
      <button name="action" value="approve">Approve</button>
      <button name="action" value="refuse" formnovalidate>Refuse</button>
    </form>`;
}

function outcomePage({ name, keys, returnTo }: DeviceRequest, isApproved: boolean): Html {
  const gain = keys.encryption ? 'gets your keys from your next login on' : 'can soon call for you';
  return html`<p>“${name}” ${isApproved ? gain : 'gets no keys'}.</p>
    ${returnTo && html`<p><a href="${returnTo}">Back to the application</a></p>`}`;
}

function listPage(devices: readonly Device[], csrf: string): Html {
  const rows = devices.map(
    ({ id, name, app, state, fingerprint, createdAt }) =>
      html`<section>
        <h2>${name}</h2>
        <p>
          For ${app} since ${createdAt.slice(0, 10)}: ${state}.<br /><code>${fingerprint}</code>
        </p>
        ${
          state !== 'revoked' &&
          html`<form method="post">
            <input type="hidden" name="csrf" value="${csrf}" />
            <button name="revoke" value="${id}">Revoke ${name}</button>
          </form>`
        }
      </section>`,
  );
  return rows.length > 0 ? html`${rows}` : html`<p>You have none.</p>`;
}
