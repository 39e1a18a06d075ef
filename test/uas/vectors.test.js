// Published worked examples, computed in the sandbox by the Basic Services and the EAC package.
const crypto = require('node:crypto');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { readPackageFiles } = require('../../dist/src/uas/caps/package');
const { resolveCapsLimits } = require('../../dist/src/uas/limits');
const { readSignedData } = require('../../src/uas/services/signed-data');
const { describeWith, SHARED_DIRECTORY } = require('../support/system');
const { createCscas } = require('./eid/state');
const { environmentOf, failure, inSandbox } = require('./packages');

const headers = {
  Hash: 'sha1',
  Mac: 'aes-cmac, des-retail-mac',
  Cipher: 'aes-128-cbc, des-ede-cbc',
  Signature: 'ecdsa-sha512',
  Curve: 'brainpoolP256r1, brainpoolP512r1',
};

function vector(name) {
  const json = readFileSync(join(SHARED_DIRECTORY, `vectors/eac/${name}.json`), 'utf8');
  return JSON.parse(json, (key, value) =>
    /^[\dA-F]+$/.test(value) && typeof value === 'string' ? value.toLowerCase() : value,
  );
}

/** Both sides of PACE with the generic mapping, from the password and the private keys. */
function pace(basic, { password, pace: given }) {
  const { oid, encryptedNonce, mapTerminalPrivate, mapChipPrivate, terminalPrivate, chipPrivate } =
    given;
  const kPi = basic.cardKey(password, 3);
  const nonce = basic.decipher(kPi, encryptedNonce);
  const mapChipPublic = basic.publicPoint(mapChipPrivate);
  const sharedPointH = basic.multiply(mapChipPublic, mapTerminalPrivate);
  const mappedGenerator = basic.add(basic.publicPoint(nonce), sharedPointH);
  const terminalPublic = basic.multiply(mappedGenerator, terminalPrivate);
  const chipPublic = basic.multiply(mappedGenerator, chipPrivate);
  const sharedSecret = basic.agree(chipPublic, terminalPrivate);
  const kMac = basic.cardKey(sharedSecret, 2);
  const token = (point) =>
    basic.mac(kMac, basic.tlv('7f49', basic.tlv('06', oid), basic.tlv('86', point))).slice(0, 16);
  return {
    ...{ oid, encryptedNonce, mapTerminalPrivate, mapChipPrivate, terminalPrivate, chipPrivate },
    ...{
      kPi,
      nonce,
      mapChipPublic,
      sharedPointH,
      mappedGenerator,
      terminalPublic,
      chipPublic,
      sharedSecret,
      kMac,
    },
    mapTerminalPublic: basic.publicPoint(mapTerminalPrivate),
    kEnc: basic.cardKey(sharedSecret, 1),
    terminalToken: token(chipPublic),
    chipToken: token(terminalPublic),
  };
}

describeWith('shared')('the published values', () => {
  const bsi = vector('bsi-eac-worked-example-ecdh');

  test('of BAC and its secure messaging, from ICAO 9303', async () => {
    const icao = vector('icao-9303-11-appendix-d-bac');
    const bac = (basic, { mrzInformationText, rndIc, rndIfd, kIfd, responses }) => {
      const cipher = 'des-ede-cbc';
      const keysOf = (seed) => [1, 2].map((counter) => basic.cardKey(seed, counter, cipher));
      const kSeed = basic.hash(basic.utf8(mrzInformationText)).slice(0, 32);
      const [kEnc, kMac] = keysOf(kSeed);
      const withMac = (data) => data + basic.mac(kMac, `${data}8000000000000000`, 'des-retail-mac');
      const cryptogram = withMac(basic.encipher(kEnc, rndIfd + rndIc + kIfd, null, cipher));
      const answer = responses[1].slice(0, 64);
      const kIc = basic.decipher(kEnc, answer, null, cipher).slice(32);
      const [ksEnc, ksMac] = keysOf(
        (BigInt(`0x${kIfd}`) ^ BigInt(`0x${kIc}`)).toString(16).padStart(32, '0'),
      );
      const ssc = rndIc.slice(8) + rndIfd.slice(8);
      const session = { cipher, encryptionKey: ksEnc, macKey: ksMac, start: ssc };
      const reads = [
        { header: '00a4020c', data: '011e' },
        { header: '00b00000', expected: 4 },
        { header: '00b00004', expected: 18 },
      ];
      return {
        values: { kSeed, kEnc, kMac, kIc, ksEnc, ksMac, ssc },
        answer: `${withMac(answer)}9000`,
        commands: [
          basic.apdu({ header: '00840000', expected: 8 }),
          basic.apdu({ header: '00820000', data: cryptogram, expected: 40 }),
          ...reads.map((command, at) => basic.protect(session, 2 * at + 1, command)),
        ],
        file: responses
          .slice(2)
          .map((each, at) => basic.unprotect(session, 2 * at + 2, each).data)
          .join(''),
      };
    };
    const responses = icao.apdus.map(({ response }) => response);
    const result = await inSandbox(bac, { headers, input: { ...icao, responses } });
    expect(icao).toMatchObject(result.values);
    expect(result.answer).toBe(responses[1]);
    expect(result.commands).toEqual(icao.apdus.map(({ command }) => command));
    // EF.COM: LDS 1.6, Unicode 4.0.0, and data groups 1 and 2.
    expect(result.file).toBe('60145f0104303130365f36063034303030305c026175');
  });

  test('of PACE, from ICAO 9303 and from BSI', async () => {
    const icao = vector('icao-9303-11-appendix-g1-pace');
    const password = crypto.createHash('sha1').update(icao.mrzInformationText).digest('hex');
    expect(await inSandbox(pace, { headers, input: { ...icao, password } })).toEqual({
      ...icao.pace,
      kPi: icao.kPi,
    });
    const pin = Buffer.from(bsi.pinText).toString('hex');
    expect(
      await inSandbox(pace, { headers, input: { pace: bsi.pace, password: pin } }),
    ).toMatchObject(bsi.pace);

    const commands = (basic, { oid, mapTerminalPublic, terminalPublic, terminalToken }) => {
      const step = (header, ...data) =>
        basic.apdu({ header, data: basic.tlv('7c', ...data), expected: 256 });
      return [
        basic.apdu({ header: '0022c1a4', data: basic.tlv('80', oid) + basic.tlv('83', '01') }),
        step('10860000'),
        step('10860000', basic.tlv('81', mapTerminalPublic)),
        step('10860000', basic.tlv('83', terminalPublic)),
        step('00860000', basic.tlv('85', terminalToken)),
      ];
    };
    expect(await inSandbox(commands, { input: icao.pace })).toEqual(
      icao.apdus.map(({ command }) => command),
    );
  });

  test('of secure messaging with AES, from BSI', async () => {
    const work = (basic, { pace, secureMessaging: { encrypt, mac } }) => {
      const session = { encryptionKey: pace.kEnc, macKey: pace.kMac };
      const command = basic.protect(session, encrypt.ssc, {
        header: '002281b6',
        data: encrypt.plain,
      });
      const response = basic.unprotect(
        session,
        mac.ssc,
        `${mac.data}${basic.tlv('8e', mac.mac)}9000`,
      );
      return [basic.readTlv(command.slice(10, -2))[0].value, response];
    };
    expect(await inSandbox(work, { headers, input: bsi })).toEqual([
      `01${bsi.secureMessaging.encrypt.cipher}`,
      { data: '', status: '9000' },
    ]);
  });

  test("of the terminal's certificates, from BSI", async () => {
    const work = (
      basic,
      { cvcaCertificate: cvca, dvCertificate: dv, terminalCertificate: terminal },
    ) => {
      const parts = (certificate) => basic.readTlv(basic.readTlv(certificate)[0].value);
      const find = (data, wanted) => basic.readTlv(data).find(({ tag }) => tag === wanted).value;
      const issued = ([issuer, certificate]) => {
        const key = basic.pointKey(
          find(find(parts(issuer)[0].value, '7f49'), '86'),
          'brainpoolP512r1',
        );
        return basic.verify(key, parts(certificate)[0].raw, parts(certificate)[1].value);
      };
      return [
        [cvca, cvca],
        [cvca, dv],
        [dv, terminal],
        [cvca, terminal],
      ].map(issued);
    };
    expect(await inSandbox(work, { headers, input: bsi.terminalAuthentication })).toEqual([
      true,
      true,
      true,
      false,
    ]);
  });

  test('of terminal and chip authentication, from BSI, by the compiled eac.aps', async () => {
    const { terminalAuthentication: ta, chipAuthentication: ca } = bsi;
    // The example's CSCA is not published with it, so the content that its signer signed is signed again.
    const { content } = readSignedData(Buffer.from(bsi.efCardSecurity, 'hex'));
    const cscas = createCscas();
    const files = new Map(await readPackageFiles('saml-stuck:eac', resolveCapsLimits()));
    // The example's terminal has no description or sector, sends no auxiliary data, and reads no card.
    const services = `${files.get('services.js')}\ndelete exports.init; exports.knowledge.Today = () => '';`;
    files.set('services.js', Buffer.from(services));
    files.set('logic.js', Buffer.from('exports.identify = ({ values }) => values;'));
    const key = crypto.createPrivateKey({
      key: Buffer.from(ta.terminalPrivateKeyDer, 'hex'),
      format: 'der',
      type: 'pkcs8',
    });
    const given = {
      terminalCertificate: ta.terminalCertificate,
      dvCertificate: ta.dvCertificate,
      description: '',
    };
    const environment = environmentOf(files, {
      keys: new Map([['terminal', key]]),
      files: new Map(
        Object.entries(given).map(([name, value]) => [name, Buffer.from(value, 'hex')]),
      ),
      authorities: [new crypto.X509Certificate(cscas.read('csca.crt'))],
      isRevoked: async () => false,
    });

    const IDPICC = bsi.pace.chipPublic.slice(2, 66);
    const eac1 = { fields: { IDPICC: [IDPICC], Challenge: [ta.challenge] } };
    const drawn = await environment.resume((await environment.start('')).journal, eac1, '');
    // The same run, with the example's ephemeral key in place of the one that it drew.
    const at = drawn.journal.findIndex(([service]) => service === 'newScalar');
    const journal = [...drawn.journal.slice(0, at), ['newScalar', ca.terminalPrivate]];
    const signed = Buffer.from(IDPICC + ta.challenge + ca.terminalPublic.slice(2, 66), 'hex');
    const verifies = (data, signature) =>
      crypto.verify(
        'sha512',
        data,
        { key, dsaEncoding: 'ieee-p1363' },
        Buffer.from(signature, 'hex'),
      );
    expect(verifies(signed, ta.signature)).toBe(true);
    const { EphemeralPublicKey, Signature } = drawn.sent.fields;
    expect(
      verifies(
        Buffer.from(IDPICC + ta.challenge + EphemeralPublicKey.slice(2, 66), 'hex'),
        Signature,
      ),
    ).toBe(true);

    const finish = (cardSecurity) => {
      const fields = {
        EFCardSecurity: [cardSecurity],
        AuthenticationToken: [ca.chipToken],
        Nonce: [ca.nonce],
      };
      return environment.resume([...journal, ['sign', ta.signature]], { fields }, '');
    };
    expect((await finish(cscas.sign(content).toString('hex'))).result).toMatchObject({
      PK_PCD: ca.terminalPublic,
      PK_PICC: ca.chipPublic,
      K: ca.sharedSecret,
      Kenc: ca.kEnc,
      Kmac: ca.kMac,
      Tpicc: ca.chipToken,
    });
    await expect(finish(bsi.efCardSecurity)).rejects.toMatchObject(
      failure('PROTOCOL', /None of the authorities/),
    );
    const ofAnotherType = cscas.sign(content, 'csca-signer', '1.2.3').toString('hex');
    await expect(finish(ofAnotherType)).rejects.toMatchObject(failure('PROTOCOL', /CardSecurity/));
  });
});
