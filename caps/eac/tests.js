// saml-stuck caps check runs these in the sandbox.
const { ageOn } = require('./dates');
const { requestedRights } = require('./terminal');

function expectSame(actual, expected) {
  if (actual !== expected) throw new Error(`Expected ${expected}, and got ${actual}`);
}

exports['a person is a year older on their birthday'] = () => {
  expectSame(ageOn('20260811', '20080812'), '17');
  expectSame(ageOn('20260812', '20080812'), '18');
};

exports['an unknown month or day of birth counts as the latest'] = () => {
  expectSame(ageOn('20261230', '2008    '), '17');
  expectSame(ageOn('20260901', '200808  '), '18');
  expectSame(ageOn('20260901', '        '), undefined);
};

exports['the terminal asks only for the data groups that it reads'] = () => {
  const { required, optional } = requestedRights({ sn: { dataGroup: 5 } });
  expectSame(required.slice(-10), '0000000004');
  expectSame(optional.slice(-10), '0000001000');
};
