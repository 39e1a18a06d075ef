// Application logic: reads the card under the keys that chip authentication has agreed on.
const basic = require('caps:basic');
const { ageOn, today } = require('./dates');
const oids = require('./oids');
const { mayRead } = require('./terminal');
const { get } = require('./tlv');

const EID_APPLICATION = 'e80704007f00070302';
const [OK, END_OF_FILE] = ['9000', '6282'];

const hexByte = (number) => number.toString(16).padStart(2, '0');

/** Sends named commands in one message, under secure messaging, and gives the responses by name. */
function transmit(channel, session, commands) {
  const names = Object.keys(commands);
  channel.send({
    apdus: names.map((name, at) => basic.protect(session, 2 * at + 1, commands[name])),
  });
  const { apdus = [] } = channel.receive();
  if (apdus.length !== names.length) throw new Error('The card has not answered each command');
  return Object.fromEntries(
    names.map((name, at) => [name, basic.unprotect(session, 2 * at + 2, apdus[at])]),
  );
}

/** Gives nothing for a data group that the card lacks or withholds. */
function readAttribute({ dataGroup, as }, { data, status }) {
  if (![OK, END_OF_FILE].includes(status)) return undefined;
  const [{ value }] = basic.readTlv(get(data, hexByte(0x60 + dataGroup)));
  return as === 'age' ? ageOn(today(), basic.text(value)) : basic.text(value) || undefined;
}

exports.identify = ({
  values: { Allowed, CardSecurity, Kenc, Kmac, RiKey },
  channel,
  attributes,
}) => {
  if (RiKey === '') throw new Error('The card has no restricted identification with SHA-256');
  const wanted = Object.entries(attributes).filter(
    ([, each]) => !Allowed || mayRead(Allowed, each),
  );
  const reads = wanted.map(([, { dataGroup }]) => [
    `group ${dataGroup}`,
    // Extended, since the longest names do not fit a short response.
    { header: `00b0${hexByte(0x80 + dataGroup)}00`, expected: 65536 },
  ]);
  const sector = basic.tlv('a0', get(basic.file('sectorKey'), '7f49'));
  const responses = transmit(
    channel,
    { encryptionKey: Kenc, macKey: Kmac },
    {
      select: { header: '00a4040c', data: EID_APPLICATION },
      validity: { header: '80208000', data: basic.tlv('06', oids.DATE_OF_EXPIRY) },
      chooseKey: {
        header: '002241a4',
        data: basic.tlv('80', oids.RI_ECDH_SHA_256) + basic.tlv('84', RiKey),
      },
      identifier: { header: '00860000', data: basic.tlv('7c', sector), expected: 256 },
      ...Object.fromEntries(reads),
    },
  );
  for (const name of ['select', 'validity', 'chooseKey', 'identifier']) {
    const { status } = responses[name];
    if (name === 'validity' && status === '6300') throw new Error('The card has expired');
    if (status !== OK) throw new Error(`The card has answered the command ${name} with ${status}`);
  }

  const found = wanted.map(([name, attribute]) => [
    name,
    readAttribute(attribute, responses[`group ${attribute.dataGroup}`]),
  ]);
  return {
    // One country's cards must not be able to pass for another's.
    issuer: basic.readCertificate(basic.readSignedData(CardSecurity).signer).issuer,
    // Many cards share one chip key, so only this tells them apart.
    subject: get(responses.identifier.data, '7c', '81'),
    attributes: Object.fromEntries(found),
  };
};
