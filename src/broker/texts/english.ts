/** All that the employees' pages say. `{name}` marks a value that the page fills in. */
export const ENGLISH = {
  // Every page
  'page.broker': 'Identity broker',
  'page.help': 'Get help',
  'page.support': 'Details for support',
  'page.code': 'Code',
  'page.time': 'Time',
  'page.message': 'Message',
  'page.application': 'Application',
  'page.continue': 'Continue',
  'page.cancel': 'Cancel',
  'page.confirm': 'Confirm',
  'page.copy': 'Copy',
  'page.copied': 'Copied',
  'page.toAccount': 'Go to your account',
  'page.backTo': 'Back to {application}',
  'page.back': 'Go back',
  'page.tryAgain': 'Try again',
  'page.logInAgain': 'Log in again',
  'page.anotherWay': 'Log in another way',
  'menu.label': 'Portal',
  'menu.account': 'Account',
  'menu.applications': 'Applications',
  'menu.logOut': 'Log out',
  'passage.title': 'One moment',
  'passage.toSite': 'You are on your way to {site}. If nothing happens, choose Continue.',
  'passage.toEidApp':
    'Your eID app takes over now. If nothing happens, start it and choose Continue.',
  'passage.toPage': 'You are on your way to the next page. If nothing happens, choose Continue.',

  // Choosing a way to log in
  'selector.title': 'Choose how to log in',
  'selector.signUp': 'New here? Make a {service}',
  'selector.notEveryKey': 'Does not unlock all of your data in this application',
  'selector.requests': 'What this application asks for',
  'selector.none':
    'This application accepts no way to log in that is open to you here. Tell its owner.',
  'selector.limited':
    'The way that you logged in is limited in your account, and this application needs more. Use another, or add this one again on your account page. If that page lists a way to log in that is not yours, tell an administrator instead.',
  'service.passkey': 'Passkey or security key',
  'service.certificate': 'Smart card or certificate',
  'service.cloud': 'Cloud identity',

  // What the ways to log in ask
  'prompt.details': 'Enter your details.',
  'prompt.wrongDetails': 'That did not work. Check it, and try again.',
  'prompt.makePasskey': 'Your browser will make a passkey for this site.',
  'prompt.passkeyName': 'A name for it, such as “Work laptop”',
  'prompt.usePasskey': 'Your browser will ask for your passkey or security key.',
  'prompt.useCloud': 'This browser will prove that it holds your cloud identity.',
  'prompt.useCloudKey': 'Now use the security key that it is bound to.',
  'prompt.startEid':
    'Start your eID app, such as AusweisApp, and have your card and its PIN ready.',
  'prompt.runCommand':
    'Run this command on the computer that has your card, with your card’s PKCS#11 URI and your certificate. Then paste what it prints.',
  'prompt.pasteMessage':
    'Paste this message into the command, which is waiting for it. Then paste what it prints.',
  'prompt.answer': 'Answer',
  'prompt.notAnAnswer': 'That is not an answer. It starts with “caps1.”.',
  'prompt.needsScript': 'This step needs JavaScript.',
  'prompt.cancelled': 'It was cancelled, or took too long. Try again.',
  'prompt.failed': 'This browser could not do that. Try again, or use another browser.',

  // Consent
  'consent.title': 'Continue to {application}?',
  'consent.loggedIn': 'You are logged in as {user}.',
  'consent.gets': 'It will get:',
  'consent.id': 'An id for you that no other application has, and how you logged in',
  'consent.noValue': 'none given',
  'consent.optional': 'Optional',
  'consent.keyHelp': 'The application locks and unlocks data with it.',
  'consent.keyForDevices': 'Only your devices can open it.',
  'consent.keyLater': 'It is sent only after a stronger login than this one.',
  'consent.queries': 'Keys at any time, also while you are away',
  'consent.remembered':
    'We remember your answer, and you can withdraw it on your account page. A key that was sent cannot be taken back.',
  'consent.allow': 'Allow',
  'consent.allowAsNew': 'Allow, as a new user',
  'consent.continueAsNew': 'Continue as a new user',
  'consent.areYouNew': 'Are you new here?',
  'consent.newKeys': 'This login starts a new account, so you get new keys.',
  'consent.newUser': 'This login starts a new account, so applications see you as a new user.',
  'consent.ifNotNew':
    'If you have logged in another way before, use that way, and add this one on your account page.',
  'consent.missingTitle': 'Something is missing',
  'consent.missing': 'It needs what this login did not give: {attributes}.',
  'consent.closedTitle': 'You cannot use this application',
  'attribute.mail': 'E-mail address',
  'attribute.displayName': 'Name',
  'attribute.givenName': 'Given name',
  'attribute.sn': 'Family name',
  'attribute.groups': 'Groups',
  'key.user': 'Your encryption key “{name}”',
  'key.app': 'Its shared encryption key “{name}”',
  'key.tenant': 'Your organisation’s encryption key “{name}”',
  'key.group': 'Your groups’ encryption key “{name}”',

  // The account page
  'account.title': 'Your account',
  'account.unnamed': '{service} user',
  'account.via': 'Logged in with {service}',
  'account.again': 'Thank you for logging in again. Now repeat your choice.',
  'account.invited': 'You are invited to add one way to log in. Choose it below.',
  'account.ways': 'Ways to log in',
  'account.waysLead':
    'Each one leads to the same keys. Revoking one also revokes the cloud identities and devices that came from it.',
  'account.lastUsed': 'Last used {date}',
  'account.limited': 'Limited until it is added again',
  'account.add': 'Add: {service}',
  'account.revoke': 'Revoke',
  'account.revokeQuestion': 'Revoke “{name}”?',
  'account.revokeDevice':
    'This device gets no more keys, and that cannot be undone. Keys that it already has cannot be taken back.',
  'account.applications': 'Applications that you have allowed',
  'account.applicationsLead':
    'If you withdraw your consent, the application must ask you again. Your keys are kept.',
  'account.noApplications': 'There are none yet.',
  'account.byOrganisation': 'Allowed by your organisation',
  'account.withdraw': 'Withdraw',
  'account.devices': 'Devices',
  'account.devicesLead': 'Some applications send your keys only to devices that you have approved.',
  'account.noDevices': 'No device holds keys of its own.',
  'account.deviceFor': 'For {application}, since {date}',
  'state.active': 'Active',
  'state.until': 'Until {date}',
  'state.pending': 'Waiting',
  'state.paused': 'Paused',
  'state.expired': 'Expired',
  'state.revoked': 'Revoked',
  'state.detached': 'Leads here no more',

  // Cloud identities
  'cloud.lead':
    'A cloud identity logs you in on one device for a time, without your card or key. Some applications ask for more.',
  'cloud.needsStronger':
    'To make one, log in with something stronger, such as your card or passkey.',
  'cloud.makeHere': 'Make one for this browser',
  'cloud.move': 'Move one to a phone',
  'cloud.scanTitle': 'Move your identity to a phone',
  'cloud.scan':
    'Scan this with your own phone, and confirm there. It works once, for {minutes} minutes.',
  'cloud.qrCode': 'QR code',
  'cloud.noCamera': 'No camera?',
  'cloud.openLink': 'Open this on the other device',
  'cloud.codeLabel': 'The code that your phone then shows',
  'cloud.codeWarning':
    'Type only a code that you see on your own device. Whoever holds it can log in as you.',
  'cloud.notScanned': 'No device has scanned it and confirmed yet.',
  'cloud.sentTitle': 'Confirmed',
  'cloud.sent': 'Now choose Finish on “{device}”.',
  'cloud.claimTitle': 'Keep a cloud identity here?',
  'cloud.claim': 'This browser will be able to log in as {user} until {date}.',
  'cloud.claimWarning': 'Go on only if that is you, and this device is yours.',
  'cloud.deviceName': 'A name for this device',
  'cloud.withKey': 'Also ask for a security key at each login',
  'cloud.codeTitle': 'Type this code on the other screen',
  'cloud.notConfirmed': 'The other screen has not confirmed yet.',
  'cloud.thenFinish': 'Once it has confirmed, finish here.',
  'cloud.finish': 'Finish',
  'cloud.readyTitle': 'Your cloud identity is ready',
  'cloud.ready': 'This browser can now log in as {user}, wherever a cloud identity is accepted.',

  // Approving a device
  'device.title': 'Approve a new device',
  'device.asks': '“{device}” asks to be your device in this application.',
  'device.getsKeys': 'It would get your keys, and could read all that they protect.',
  'device.makesCalls': 'It could make anonymous calls as a member of your groups.',
  'device.warning':
    'Go on only if it is your own device, and in front of you. If someone sent you this link, refuse.',
  'device.fingerprint': 'The device shows a code that begins with {start}',
  'device.codeLabel': 'The last two groups, as the device shows them',
  'device.wrongCode': 'That is not how it ends. Check it on the device.',
  'device.approve': 'Approve',
  'device.refuse': 'Refuse',
  'device.approvedTitle': 'Device approved',
  'device.approvedKeys': '“{device}” gets your keys from your next login on.',
  'device.approvedCalls': '“{device}” can soon call for you.',
  'device.refusedTitle': 'Device refused',
  'device.refused': '“{device}” gets no keys.',
  'device.back': 'Back to the application',
  'device.listTitle': 'Your devices',

  // Logging out
  'logout.question': 'Log out?',
  'logout.effect': 'This logs you out of {name}.',
  'logout.ended':
    'Your login at {name} has already ended. You may still be logged in to applications.',
  'logout.stay': 'Stay logged in',
  'logout.doneTitle': 'You are logged out',
  'logout.done':
    'Your organisation’s own login may still be open. On a shared computer, close the browser.',
  'logout.partialTitle': 'Your logout is not complete',
  'logout.partial':
    'You are logged out here, but may still be logged in to some applications. Log out of each, or delete this browser’s cookies.',

  // An invitation to become an administrator
  'invitation.title': 'You are invited to administer this broker',
  'invitation.logIn': 'First log in, or make a passkey.',
  'invitation.role':
    'That account will approve applications, and see every key’s name and the audit log.',
  'invitation.accept': 'Become an administrator',

  // Error pages. The first part of a name says which page shows the text.
  'refused.title': 'We could not log you in',
  'refused.other': 'The login was refused.',
  'refused.answer':
    'The answer from your way to log in could not be accepted. Try again. If this lasts, tell your administrator.',
  'refused.byProvider':
    'Your organisation’s login page did not confirm the login. It may have been cancelled there.',
  'refused.service': '{application} does not accept that way to log in.',
  'refused.revoked': 'That credential is revoked, or has expired. Log in another way.',
  'refused.closed': 'Your account is closed.',
  'refused.merging':
    'Your account is being joined with another. If this lasts, tell your administrator.',
  'refused.paused':
    'That credential works for {days} days after a login at your organisation. Log in there once, and it works again.',
  'refused.ended': 'Your provider says that this login has ended already.',
  'refused.context': 'Your provider logged you in, but not in the way that is required here.',
  'refused.notFresh': 'A new login is needed, and your provider did not confirm one.',
  'refused.certificate':
    'No valid certificate was shown. Check that your card is in its reader. You may have to restart the browser.',
  'refused.card':
    'The card was not accepted, or the login was cancelled or began in another browser.',
  'refused.passkey':
    'That passkey is not known here. Log in another way, and add it on your account page.',
  'refused.cloud':
    'The cloud identity of this browser is revoked, has expired, or is lost. Log in another way.',
  'refused.stopped':
    '“{service}” cannot be used until an administrator has checked its settings. Nobody’s keys are lost.',
  'refused.groupsChanged': 'Your groups have just changed. Log in again.',
  'expired.title': 'This page has expired',
  'expired.login':
    'This login is over, or began in another browser. Allow cookies, and start again from the application.',
  'expired.logout':
    'This logout is over, or took too long. You may still be logged in to some applications. Log out of each.',
  'expired.session':
    'Your login has ended, or has lost its rights. Nothing was changed. Log in again.',
  'expired.tooSlow': 'That took too long after your login. Log in again, and repeat it.',
  'expired.updated': 'This way to log in was updated while you used it. Start again.',
  'stale.title': 'This form was not sent',
  'stale.form':
    'This form is out of date, or from another site. Go back, reload it, and try again.',
  'stale.unreadable': 'What your browser sent was too large, or could not be read.',
  'spent.title': 'This link no longer works',
  'spent.invitation':
    'This invitation was used, or has expired. Ask whoever sent it for a new one.',
  'spent.addInvitation': 'This invitation was used, has ended, or is for another account.',
  'spent.offer':
    'This code was used, has expired, or is for another browser. Make a new one on your account page.',
  'spent.device': 'This device cannot be set up with this link. Start again from the application.',
  'weak.title': 'This needs another login',
  'weak.toAdd':
    'To add that, first log in the strongest way that your account has. If you no longer can, ask an administrator.',
  'weak.wouldWeaken':
    'Adding that from this login would weaken a stronger credential. Log in with “{credential}” instead. If it is lost, or is not yours, revoke it first.',
  'weak.cloud': 'A cloud identity cannot do that. Log in with the credential that it came from.',
  'weak.toOffer':
    'To make a cloud identity, log in with something stronger, such as your card or passkey.',
  'weak.movedOn': 'This identity was moved on too often. Derive a new one from the original.',
  'weak.device':
    'This login is too weak to approve a device for that application. Open the link again, and log in another way.',
  'weak.toAdminister': 'Log in first, and not with a cloud identity.',
  'weak.limited':
    'This login counts for less than its service, because it was added from a weaker one. Check that every way to log in on your account page is yours, and ask an administrator if one is not.',
  'unchanged.title': 'That change was not made',
  'unchanged.secondAccount':
    'That credential is new here, and would start a second account with other keys than those of {user}. To keep your keys, add it on your account page. If it is somebody else’s, log out there first.',
  'unchanged.otherAccount':
    'That credential has an account of its own, which is in use. An administrator can unlink it there, or merge the two accounts.',
  'unchanged.strongerAccount':
    'That credential has an account of its own. To move it, add it the strongest way that you have used it.',
  'unchanged.needsInvitation':
    'That is stronger than any credential of yours. Ask an administrator for an invitation to add it.',
  'unchanged.revokedByAdministrator': 'An administrator has revoked that credential.',
  'unchanged.taken': 'That credential is registered already.',
  'unchanged.keyUsed': 'That key has been used before.',
  'unchanged.full': 'Your account has no room for another one. Ask your administrator.',
  'unchanged.lastWay': 'That is your last way to your keys. Add another first.',
  'unchanged.noService': 'There is no such way to log in.',
  'unchanged.otherCredential': 'That credential is not yours.',
  'unchanged.otherDevice': 'That device is not yours.',
  'unchanged.wrongCode':
    'That is not the code of the device that scanned it. Nothing was moved. Start again.',
  'unchanged.noBrowserKey':
    'This browser did not prove a key of its own. It needs JavaScript and storage.',
  'unchanged.originRevoked': 'The credential that this was to come from is revoked.',
  'forbidden.title': 'You cannot open this page',
  'forbidden.administrators':
    'This page is for administrators, logged in as strongly as when they were appointed.',
  'forbidden.groups':
    '{application} is only for certain groups, and you are in none of them. Ask your administrator.',
  'forbidden.groupsUnknown':
    'The broker does not know your groups yet. Log in at “{service}” once more.',
  'forbidden.groupsIncomplete':
    'At your last login “{service}” failed to send some of your details, so the broker cannot tell which keys are yours. Log out, and log in there again. If this lasts, tell your administrator.',
  'forbidden.tooManyGroups':
    'You are in more groups than “{service}” sends in a login, so we cannot tell which keys are yours. Tell your administrator.',
  'forbidden.noOrganisation':
    '{application} needs the key of your organisation, and this login belongs to none. Log in at your organisation.',
  'application.title': 'This application cannot log you in',
  'application.unknown':
    'The application that sent you here is not registered. Tell the people who run it.',
  'application.notInForce':
    'The application that sent you here waits for approval, or is suspended. Tell the people who run it.',
  'application.unavailable':
    'The application that sent you here is not registered, waits for approval, or is suspended. Tell the people who run it.',
  'application.request':
    'Its request was not accepted. Start again from the application. If this lasts, tell the people who run it.',
  'suspended.title': 'Your account is suspended',
  'suspended.text': 'You cannot log in for now. If that is a mistake, tell your administrator.',
  'erased.title': 'Your account was erased',
  'erased.text': 'Its keys were erased with it. Only an administrator can let you start a new one.',
  'busy.title': 'Too many requests',
  'busy.text': 'Your network has sent too many. Try again in a minute.',
  'fault.title': 'Something failed on our side',
  'fault.text':
    'It is not your fault. Try again in a moment. If this lasts, tell your administrator.',
  'missing.title': 'There is no such page',
  'missing.text':
    'The link may be old, or mistyped. To use an application, open it as you usually do.',
};

export type TextName = keyof typeof ENGLISH;
export type Catalogue = Readonly<Record<TextName, string>>;
