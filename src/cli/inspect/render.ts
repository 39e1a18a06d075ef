import { describeProblem, table } from '../output';
import type { Findings, Signature } from './examine';
import type { Envelope, KeyFinding } from './keys';

type Row = readonly [label: string, value: string | number | undefined];

export function render({
  verified,
  response,
  encryptedAssertion,
  idToken,
  assertion = idToken,
  problems,
}: Findings): string[] {
  const carrier = idToken ? 'ID token' : 'assertion';
  const lines = [
    verified
      ? `The signature of the ${assertion ? carrier : 'response'} is verified.`
      : 'NOT VERIFIED: anyone could have written what follows.',
  ];
  const section = (title: string, rows: readonly Row[]): void => {
    const filled = rows.filter(([, value]) => value !== undefined);
    lines.push('', title, ...table(filled.map(([label, value]) => [label, String(value)])));
  };
  if (response) {
    section('Response', [
      signatureRow(response.signature),
      ['Issuer', response.issuer],
      ['Destination', response.destination],
      ['In response to', response.inResponseTo],
      ...response.status.map((code): Row => ['Status', code]),
      ['Message', response.statusMessage],
    ]);
  }
  if (encryptedAssertion) {
    section(
      `Encrypted assertion${assertion ? '' : ' (open it with --key)'}`,
      envelopeRows(encryptedAssertion),
    );
  }
  if (assertion) {
    section(idToken ? 'ID token' : 'Assertion', [
      signatureRow(assertion.signature, idToken && '--jwks'),
      ['ID', assertion.assertionId],
      ['Issuer', assertion.issuer],
      ['Subject', assertion.subject],
      ...assertion.audiences.map((audience): Row => ['Audience', audience]),
      ['Not before', assertion.notBefore],
      ['Not on or after', assertion.notOnOrAfter],
      ['Validity', assertion.validity],
    ]);
    if (assertion.keys.length === 0) lines.push('', `The ${carrier} carries no keys.`);
    for (const key of assertion.keys)
      section(`Key ${key.name ?? '(name encrypted)'}`, keyRows(key));
  }
  return [...lines, ...problems.flatMap((problem) => ['', describeProblem(problem)])];
}

function signatureRow({ state, algorithm }: Signature, flag = '--metadata'): Row {
  const hint = state === 'not verified' ? `: give --cert or ${flag}` : '';
  return ['Signature', `${state}${hint}${algorithm ? ` (${algorithm})` : ''}`];
}

function keyRows(key: KeyFinding): Row[] {
  return [
    ['State', key.state],
    [
      'Confirmation',
      key.confirmed === false ? 'MISSING, so an SP refuses it by default' : undefined,
    ],
    ['Form', key.form],
    ['ID', key.id],
    ['Version', key.version],
    ['Type', key.type],
    ['Audience', key.audience],
    ...envelopeRows(key),
    ['Fingerprint', key.fingerprint],
  ];
}

function envelopeRows({ cipher, recipients = [] }: Partial<Envelope>): Row[] {
  return [
    ['Cipher', cipher],
    ...recipients.map(({ id = 'unnamed', wrapping }): Row => ['Recipient', `${id} by ${wrapping}`]),
  ];
}
