import type { Catalogue } from './english';

export const GERMAN: Catalogue = {
  'page.broker': 'Anmeldedienst',
  'page.help': 'Hilfe',
  'page.support': 'Angaben für den Support',
  'page.code': 'Code',
  'page.time': 'Zeit',
  'page.message': 'Meldung',
  'page.application': 'Anwendung',
  'page.continue': 'Weiter',
  'page.cancel': 'Abbrechen',
  'page.confirm': 'Bestätigen',
  'page.copy': 'Kopieren',
  'page.copied': 'Kopiert',
  'page.toAccount': 'Zu Ihrem Konto',
  'page.backTo': 'Zurück zu {application}',
  'page.back': 'Zurück',
  'page.tryAgain': 'Erneut versuchen',
  'page.logInAgain': 'Erneut anmelden',
  'page.anotherWay': 'Anders anmelden',
  'menu.label': 'Portal',
  'menu.account': 'Konto',
  'menu.applications': 'Anwendungen',
  'menu.logOut': 'Abmelden',
  'passage.title': 'Einen Moment bitte',
  'passage.toSite':
    'Sie werden zu {site} weitergeleitet. Falls nichts geschieht, wählen Sie „Weiter“.',
  'passage.toEidApp':
    'Es geht in Ihrer eID-App weiter. Falls nichts geschieht, starten Sie die App und wählen Sie „Weiter“.',
  'passage.toPage':
    'Sie werden zur nächsten Seite weitergeleitet. Falls nichts geschieht, wählen Sie „Weiter“.',

  'selector.title': 'Wie möchten Sie sich anmelden?',
  'selector.signUp': 'Neu hier? {service} einrichten',
  'selector.notEveryKey': 'Entsperrt nicht alle Ihre Daten in dieser Anwendung',
  'selector.requests': 'Was diese Anwendung anfordert',
  'selector.none':
    'Diese Anwendung akzeptiert keine Anmeldemethode, die Ihnen hier zur Verfügung steht. Bitte wenden Sie sich an die Verantwortlichen der Anwendung.',
  'selector.limited':
    'Ihre Anmeldemethode ist in Ihrem Konto eingeschränkt und reicht für diese Anwendung nicht aus. Wählen Sie eine andere oder fügen Sie diese in Ihrem Konto erneut hinzu. Falls dort eine Anmeldemethode steht, die nicht Ihnen gehört, wenden Sie sich stattdessen an die Administration.',
  'service.passkey': 'Passkey oder Sicherheitsschlüssel',
  'service.certificate': 'Smartcard oder Zertifikat',
  'service.cloud': 'Cloud-Identität',

  'prompt.details': 'Geben Sie Ihre Anmeldedaten ein.',
  'prompt.wrongDetails':
    'Die Anmeldung ist fehlgeschlagen. Prüfen Sie Ihre Eingaben und versuchen Sie es erneut.',
  'prompt.makePasskey': 'Ihr Browser erstellt einen Passkey für diese Website.',
  'prompt.passkeyName': 'Ein Name dafür, etwa „Arbeitslaptop“',
  'prompt.usePasskey': 'Ihr Browser fragt gleich nach Ihrem Passkey oder Sicherheitsschlüssel.',
  'prompt.useCloud': 'Dieser Browser weist nach, dass er Ihre Cloud-Identität besitzt.',
  'prompt.useCloudKey': 'Verwenden Sie jetzt den zugehörigen Sicherheitsschlüssel.',
  'prompt.startEid':
    'Starten Sie Ihre eID-App, etwa die AusweisApp, und halten Sie Ihren Ausweis und Ihre PIN bereit.',
  'prompt.runCommand':
    'Führen Sie diesen Befehl auf dem Computer mit Ihrer Karte aus, mit der PKCS#11-URI Ihrer Karte und Ihrem Zertifikat. Fügen Sie dann die Ausgabe hier ein.',
  'prompt.pasteMessage':
    'Fügen Sie diese Nachricht in den wartenden Befehl ein. Fügen Sie dann dessen Ausgabe hier ein.',
  'prompt.answer': 'Antwort',
  'prompt.notAnAnswer': 'Das ist keine gültige Antwort. Sie muss mit „caps1.“ beginnen.',
  'prompt.needsScript': 'Für diesen Schritt wird JavaScript benötigt.',
  'prompt.cancelled':
    'Der Vorgang wurde abgebrochen oder hat zu lange gedauert. Versuchen Sie es erneut.',
  'prompt.failed':
    'Dieser Browser konnte den Schritt nicht ausführen. Versuchen Sie es erneut oder verwenden Sie einen anderen Browser.',

  'consent.title': 'Weiter zu {application}?',
  'consent.loggedIn': 'Sie sind als {user} angemeldet.',
  'consent.gets': 'Die Anwendung erhält:',
  'consent.id': 'Eine Kennung für Sie, die keine andere Anwendung hat, und die Art Ihrer Anmeldung',
  'consent.noValue': 'keine Angabe',
  'consent.optional': 'Freiwillig',
  'consent.keyHelp': 'Damit ver- und entschlüsselt die Anwendung Daten.',
  'consent.keyForDevices': 'Nur Ihre Geräte können ihn öffnen.',
  'consent.keyLater': 'Er wird erst nach einer stärkeren Anmeldung übermittelt.',
  'consent.queries': 'Schlüssel jederzeit, auch wenn Sie nicht angemeldet sind',
  'consent.remembered':
    'Wir merken uns Ihre Antwort. Sie können sie in Ihrem Konto widerrufen. Ein übermittelter Schlüssel lässt sich nicht zurückholen.',
  'consent.allow': 'Erlauben',
  'consent.allowAsNew': 'Mit neuem Konto erlauben',
  'consent.continueAsNew': 'Mit neuem Konto fortfahren',
  'consent.areYouNew': 'Sind Sie neu hier?',
  'consent.newKeys': 'Diese Anmeldung legt ein neues Konto an. Sie erhalten also neue Schlüssel.',
  'consent.newUser':
    'Diese Anmeldung legt ein neues Konto an. Anwendungen erkennen Sie also nicht wieder.',
  'consent.ifNotNew':
    'Falls Sie sich schon einmal anders angemeldet haben, verwenden Sie die frühere Methode und fügen Sie die neue dann in Ihrem Konto hinzu.',
  'consent.missingTitle': 'Es fehlen Angaben',
  'consent.missing':
    'Die Anwendung benötigt Angaben, die diese Anmeldung nicht geliefert hat: {attributes}.',
  'consent.closedTitle': 'Sie können diese Anwendung nicht nutzen',
  'attribute.mail': 'E-Mail-Adresse',
  'attribute.displayName': 'Name',
  'attribute.givenName': 'Vorname',
  'attribute.sn': 'Nachname',
  'attribute.groups': 'Gruppen',
  'key.user': 'Ihr Schlüssel „{name}“',
  'key.app': 'Der gemeinsame Schlüssel „{name}“ der Anwendung',
  'key.tenant': 'Der Schlüssel „{name}“ Ihrer Organisation',
  'key.group': 'Der Schlüssel „{name}“ Ihrer Gruppen',

  'account.title': 'Ihr Konto',
  'account.unnamed': 'Konto ohne Namen ({service})',
  'account.via': 'Angemeldet mit {service}',
  'account.again': 'Danke für die erneute Anmeldung. Wiederholen Sie jetzt Ihre Auswahl.',
  'account.invited':
    'Sie wurden eingeladen, eine Anmeldemethode hinzuzufügen. Wählen Sie sie unten aus.',
  'account.ways': 'Anmeldemethoden',
  'account.waysLead':
    'Jede führt zu denselben Schlüsseln. Wenn Sie eine sperren, werden auch die Cloud-Identitäten und Geräte gesperrt, die damit eingerichtet wurden.',
  'account.lastUsed': 'Zuletzt verwendet am {date}',
  'account.limited': 'Eingeschränkt, bis sie erneut hinzugefügt wird',
  'account.add': '{service} hinzufügen',
  'account.revoke': 'Sperren',
  'account.revokeQuestion': '„{name}“ sperren?',
  'account.revokeDevice':
    'Dieses Gerät erhält keine Schlüssel mehr. Das lässt sich nicht rückgängig machen. Bereits übermittelte Schlüssel lassen sich nicht zurückholen.',
  'account.applications': 'Anwendungen mit Ihrer Erlaubnis',
  'account.applicationsLead':
    'Wenn Sie Ihre Erlaubnis widerrufen, muss die Anwendung Sie erneut fragen. Ihre Schlüssel bleiben erhalten.',
  'account.noApplications': 'Bisher gibt es keine.',
  'account.byOrganisation': 'Von Ihrer Organisation erlaubt',
  'account.withdraw': 'Widerrufen',
  'account.devices': 'Geräte',
  'account.devicesLead':
    'Manche Anwendungen senden Ihre Schlüssel nur an Geräte, die Sie freigegeben haben.',
  'account.noDevices': 'Kein Gerät besitzt eigene Schlüssel.',
  'account.deviceFor': 'Für {application}, seit {date}',
  'state.active': 'Aktiv',
  'state.until': 'Bis {date}',
  'state.pending': 'Ausstehend',
  'state.paused': 'Pausiert',
  'state.expired': 'Abgelaufen',
  'state.revoked': 'Gesperrt',
  'state.detached': 'Nicht mehr verknüpft',

  'cloud.lead':
    'Mit einer Cloud-Identität melden Sie sich auf einem Gerät für eine begrenzte Zeit ohne Karte oder Sicherheitsschlüssel an. Manchen Anwendungen genügt das nicht.',
  'cloud.needsStronger':
    'Um eine zu erstellen, melden Sie sich mit einer stärkeren Methode an, etwa mit Ihrer Karte oder Ihrem Passkey.',
  'cloud.makeHere': 'Für diesen Browser erstellen',
  'cloud.move': 'Auf ein Smartphone übertragen',
  'cloud.scanTitle': 'Identität auf ein Smartphone übertragen',
  'cloud.scan':
    'Scannen Sie den Code mit Ihrem eigenen Smartphone und bestätigen Sie dort. Er gilt einmal und für {minutes} Minuten.',
  'cloud.qrCode': 'QR-Code',
  'cloud.noCamera': 'Keine Kamera?',
  'cloud.openLink': 'Öffnen Sie diesen Link auf dem anderen Gerät',
  'cloud.codeLabel': 'Der Code, den Ihr Smartphone danach anzeigt',
  'cloud.codeWarning':
    'Geben Sie nur einen Code ein, den Sie auf Ihrem eigenen Gerät sehen. Wer das Gerät hat, kann sich in Ihrem Namen anmelden.',
  'cloud.notScanned': 'Bisher hat kein Gerät den Code gescannt und bestätigt.',
  'cloud.sentTitle': 'Bestätigt',
  'cloud.sent': 'Wählen Sie jetzt auf „{device}“ die Schaltfläche „Abschließen“.',
  'cloud.claimTitle': 'Cloud-Identität hier speichern?',
  'cloud.claim': 'Dieser Browser kann sich dann bis zum {date} als {user} anmelden.',
  'cloud.claimWarning': 'Fahren Sie nur fort, wenn Sie das sind und dieses Gerät Ihnen gehört.',
  'cloud.deviceName': 'Ein Name für dieses Gerät',
  'cloud.withKey': 'Bei jeder Anmeldung zusätzlich einen Sicherheitsschlüssel verlangen',
  'cloud.codeTitle': 'Geben Sie diesen Code auf dem anderen Bildschirm ein',
  'cloud.notConfirmed': 'Auf dem anderen Bildschirm wurde noch nicht bestätigt.',
  'cloud.thenFinish': 'Bestätigen Sie dort und schließen Sie dann hier ab.',
  'cloud.finish': 'Abschließen',
  'cloud.readyTitle': 'Ihre Cloud-Identität ist bereit',
  'cloud.ready':
    'Dieser Browser kann sich jetzt überall dort als {user} anmelden, wo eine Cloud-Identität akzeptiert wird.',

  'device.title': 'Neues Gerät freigeben',
  'device.asks': '„{device}“ möchte in dieser Anwendung als Ihr Gerät gelten.',
  'device.getsKeys':
    'Es würde Ihre Schlüssel erhalten und könnte alles lesen, was damit geschützt ist.',
  'device.makesCalls': 'Es könnte als Mitglied Ihrer Gruppen anonyme Anfragen stellen.',
  'device.warning':
    'Fahren Sie nur fort, wenn es Ihr eigenes Gerät ist und Sie es vor sich haben. Lehnen Sie ab, falls Ihnen jemand diesen Link geschickt hat.',
  'device.fingerprint': 'Das Gerät zeigt einen Code, der so beginnt: {start}',
  'device.codeLabel': 'Die letzten beiden Blöcke, wie das Gerät sie anzeigt',
  'device.wrongCode': 'So endet der Code nicht. Prüfen Sie ihn auf dem Gerät.',
  'device.approve': 'Freigeben',
  'device.refuse': 'Ablehnen',
  'device.approvedTitle': 'Gerät freigegeben',
  'device.approvedKeys': '„{device}“ erhält Ihre Schlüssel ab Ihrer nächsten Anmeldung.',
  'device.approvedCalls': '„{device}“ kann in Kürze Anfragen für Sie stellen.',
  'device.refusedTitle': 'Gerät abgelehnt',
  'device.refused': '„{device}“ erhält keine Schlüssel.',
  'device.back': 'Zurück zur Anwendung',
  'device.listTitle': 'Ihre Geräte',

  'logout.question': 'Abmelden?',
  'logout.effect': 'Damit melden Sie sich von {name} ab.',
  'logout.ended':
    'Ihre Anmeldung bei {name} ist bereits beendet. Bei Anwendungen sind Sie möglicherweise noch angemeldet.',
  'logout.stay': 'Angemeldet bleiben',
  'logout.doneTitle': 'Sie sind abgemeldet',
  'logout.done':
    'Bei Ihrer Organisation sind Sie möglicherweise noch angemeldet. Schließen Sie den Browser, wenn auch andere diesen Computer nutzen.',
  'logout.partialTitle': 'Ihre Abmeldung ist unvollständig',
  'logout.partial':
    'Hier sind Sie abgemeldet, bei einigen Anwendungen aber möglicherweise noch nicht. Melden Sie sich dort einzeln ab oder löschen Sie die Cookies dieses Browsers.',

  'invitation.title': 'Sie sind zur Administration dieses Dienstes eingeladen',
  'invitation.logIn': 'Melden Sie sich zuerst an oder erstellen Sie einen Passkey.',
  'invitation.role':
    'Dieses Konto kann dann Anwendungen freigeben und sieht die Namen aller Schlüssel sowie das Audit-Protokoll.',
  'invitation.accept': 'Administration übernehmen',

  'refused.title': 'Die Anmeldung ist fehlgeschlagen',
  'refused.other': 'Die Anmeldung wurde abgelehnt.',
  'refused.answer':
    'Die Antwort Ihrer Anmeldemethode konnte nicht angenommen werden. Versuchen Sie es erneut. Falls das Problem weiterhin besteht, wenden Sie sich an die Administration.',
  'refused.byProvider':
    'Die Anmeldeseite Ihrer Organisation hat die Anmeldung nicht bestätigt. Möglicherweise wurde sie dort abgebrochen.',
  'refused.service': '{application} akzeptiert diese Anmeldemethode nicht.',
  'refused.revoked':
    'Diese Anmeldemethode ist gesperrt oder abgelaufen. Melden Sie sich anders an.',
  'refused.closed': 'Ihr Konto ist geschlossen.',
  'refused.merging':
    'Ihr Konto wird gerade mit einem anderen zusammengeführt. Falls das länger dauert, wenden Sie sich an die Administration.',
  'refused.paused':
    'Diese Anmeldemethode gilt nach einer Anmeldung bei Ihrer Organisation nur {days} Tage lang. Melden Sie sich einmal dort an, dann funktioniert sie wieder.',
  'refused.ended': 'Laut Ihrem Anbieter ist diese Anmeldung bereits beendet.',
  'refused.context': 'Ihr Anbieter hat Sie angemeldet, aber nicht auf die hier verlangte Weise.',
  'refused.notFresh': 'Eine neue Anmeldung ist nötig, aber Ihr Anbieter hat keine bestätigt.',
  'refused.certificate':
    'Es wurde kein gültiges Zertifikat vorgelegt. Prüfen Sie, ob Ihre Karte im Lesegerät steckt. Eventuell müssen Sie den Browser neu starten.',
  'refused.card':
    'Die Karte wurde nicht akzeptiert, oder die Anmeldung wurde abgebrochen oder in einem anderen Browser begonnen.',
  'refused.passkey':
    'Dieser Passkey ist hier nicht bekannt. Melden Sie sich anders an und fügen Sie ihn in Ihrem Konto hinzu.',
  'refused.cloud':
    'Die Cloud-Identität dieses Browsers ist gesperrt, abgelaufen oder verloren gegangen. Melden Sie sich anders an.',
  'refused.stopped':
    '„{service}“ kann erst wieder verwendet werden, wenn die Administration die Einstellungen geprüft hat. Es gehen keine Schlüssel verloren.',
  'refused.groupsChanged': 'Ihre Gruppen haben sich gerade geändert. Melden Sie sich erneut an.',
  'expired.title': 'Diese Seite ist abgelaufen',
  'expired.login':
    'Diese Anmeldung ist beendet oder wurde in einem anderen Browser begonnen. Erlauben Sie Cookies und beginnen Sie erneut in der Anwendung.',
  'expired.logout':
    'Diese Abmeldung ist beendet oder hat zu lange gedauert. Bei einigen Anwendungen sind Sie möglicherweise noch angemeldet. Melden Sie sich dort einzeln ab.',
  'expired.session':
    'Ihre Anmeldung ist beendet oder hat ihre Rechte verloren. Es wurde nichts geändert. Melden Sie sich erneut an.',
  'expired.tooSlow':
    'Seit Ihrer Anmeldung ist zu viel Zeit vergangen. Melden Sie sich erneut an und wiederholen Sie den Schritt.',
  'expired.updated':
    'Diese Anmeldemethode wurde währenddessen aktualisiert. Beginnen Sie von vorn.',
  'stale.title': 'Das Formular wurde nicht gesendet',
  'stale.form':
    'Dieses Formular ist veraltet oder stammt von einer anderen Website. Gehen Sie zurück, laden Sie die Seite neu und versuchen Sie es erneut.',
  'stale.unreadable': 'Die Daten Ihres Browsers waren zu groß oder nicht lesbar.',
  'spent.title': 'Dieser Link ist nicht mehr gültig',
  'spent.invitation':
    'Diese Einladung wurde bereits verwendet oder ist abgelaufen. Bitten Sie um eine neue.',
  'spent.addInvitation':
    'Diese Einladung wurde bereits verwendet, ist abgelaufen oder gilt für ein anderes Konto.',
  'spent.offer':
    'Dieser Code wurde bereits verwendet, ist abgelaufen oder gilt für einen anderen Browser. Erstellen Sie in Ihrem Konto einen neuen.',
  'spent.device':
    'Mit diesem Link lässt sich das Gerät nicht einrichten. Beginnen Sie erneut in der Anwendung.',
  'weak.title': 'Dafür ist eine andere Anmeldung nötig',
  'weak.toAdd':
    'Melden Sie sich dafür zuerst mit der stärksten Methode Ihres Kontos an. Falls das nicht mehr möglich ist, wenden Sie sich an die Administration.',
  'weak.wouldWeaken':
    'Das Hinzufügen mit dieser Anmeldung würde eine stärkere Methode schwächen. Melden Sie sich stattdessen mit „{credential}“ an. Falls diese verloren ist oder nicht Ihnen gehört, sperren Sie sie zuerst.',
  'weak.cloud':
    'Mit einer Cloud-Identität ist das nicht möglich. Melden Sie sich mit der Methode an, mit der sie erstellt wurde.',
  'weak.toOffer':
    'Um eine Cloud-Identität zu erstellen, melden Sie sich mit einer stärkeren Methode an, etwa mit Ihrer Karte oder Ihrem Passkey.',
  'weak.movedOn':
    'Diese Identität wurde zu oft weitergegeben. Erstellen Sie mit der ursprünglichen Anmeldemethode eine neue.',
  'weak.device':
    'Diese Anmeldung reicht nicht aus, um ein Gerät für diese Anwendung freizugeben. Öffnen Sie den Link erneut und melden Sie sich anders an.',
  'weak.toAdminister': 'Melden Sie sich zuerst an, und zwar nicht mit einer Cloud-Identität.',
  'weak.limited':
    'Diese Anmeldemethode ist eingeschränkt, weil sie mit einer schwächeren hinzugefügt wurde. Prüfen Sie, ob alle Anmeldemethoden in Ihrem Konto Ihnen gehören. Falls nicht, wenden Sie sich an die Administration.',
  'unchanged.title': 'Die Änderung wurde nicht vorgenommen',
  'unchanged.secondAccount':
    'Diese Anmeldemethode ist hier neu und würde ein zweites Konto anlegen, mit anderen Schlüsseln als denen von {user}. Um Ihre Schlüssel zu behalten, fügen Sie sie in Ihrem Konto hinzu. Falls sie einer anderen Person gehört, melden Sie sich dort zuerst ab.',
  'unchanged.otherAccount':
    'Diese Anmeldemethode gehört zu einem anderen Konto, das in Gebrauch ist. Die Administration kann sie dort lösen oder beide Konten zusammenführen.',
  'unchanged.strongerAccount':
    'Diese Anmeldemethode gehört zu einem anderen Konto. Um sie zu übernehmen, fügen Sie sie auf die stärkste Weise hinzu, auf die Sie sie bisher verwendet haben.',
  'unchanged.needsInvitation':
    'Diese Anmeldemethode ist stärker als Ihre bisherigen. Bitten Sie die Administration um eine Einladung, um sie hinzuzufügen.',
  'unchanged.revokedByAdministrator': 'Die Administration hat diese Anmeldemethode gesperrt.',
  'unchanged.taken': 'Diese Anmeldemethode ist bereits registriert.',
  'unchanged.keyUsed': 'Dieser Schlüssel wurde bereits verwendet.',
  'unchanged.full':
    'In Ihrem Konto ist dafür kein Platz mehr. Wenden Sie sich an die Administration.',
  'unchanged.lastWay':
    'Das ist Ihr letzter Zugang zu Ihren Schlüsseln. Fügen Sie zuerst eine andere Anmeldemethode hinzu.',
  'unchanged.noService': 'Diese Anmeldemethode gibt es nicht.',
  'unchanged.otherCredential': 'Diese Anmeldemethode gehört nicht zu Ihrem Konto.',
  'unchanged.otherDevice': 'Dieses Gerät gehört nicht zu Ihrem Konto.',
  'unchanged.wrongCode':
    'Das ist nicht der Code des Geräts, das den QR-Code gescannt hat. Es wurde nichts übertragen. Beginnen Sie von vorn.',
  'unchanged.noBrowserKey':
    'Dieser Browser konnte keinen eigenen Schlüssel nachweisen. Er benötigt dafür JavaScript und lokalen Speicher.',
  'unchanged.originRevoked':
    'Die Anmeldemethode, mit der diese Identität erstellt werden sollte, ist gesperrt.',
  'forbidden.title': 'Sie können diese Seite nicht öffnen',
  'forbidden.administrators':
    'Diese Seite ist der Administration vorbehalten und verlangt eine ebenso starke Anmeldung wie bei der Ernennung.',
  'forbidden.groups':
    '{application} steht nur bestimmten Gruppen offen, und Sie gehören zu keiner davon. Wenden Sie sich an die Administration.',
  'forbidden.groupsUnknown':
    'Ihre Gruppen sind hier noch nicht bekannt. Melden Sie sich noch einmal bei „{service}“ an.',
  'forbidden.groupsIncomplete':
    'Bei Ihrer letzten Anmeldung hat „{service}“ nicht alle Ihre Angaben übermittelt. Daher lässt sich nicht feststellen, welche Schlüssel Ihnen zustehen. Melden Sie sich ab und dort erneut an. Falls das Problem weiterhin besteht, wenden Sie sich an die Administration.',
  'forbidden.tooManyGroups':
    'Sie gehören zu mehr Gruppen, als „{service}“ bei einer Anmeldung übermittelt. Daher lässt sich nicht feststellen, welche Schlüssel Ihnen zustehen. Wenden Sie sich an die Administration.',
  'forbidden.noOrganisation':
    '{application} benötigt den Schlüssel Ihrer Organisation, aber diese Anmeldung gehört zu keiner. Melden Sie sich bei Ihrer Organisation an.',
  'application.title': 'Diese Anwendung kann Sie nicht anmelden',
  'application.unknown':
    'Die Anwendung, von der Sie kommen, ist hier nicht registriert. Wenden Sie sich an deren Verantwortliche.',
  'application.notInForce':
    'Die Anwendung, von der Sie kommen, ist noch nicht freigegeben oder wurde gesperrt. Wenden Sie sich an deren Verantwortliche.',
  'application.unavailable':
    'Die Anwendung, von der Sie kommen, ist hier nicht registriert, noch nicht freigegeben oder gesperrt. Wenden Sie sich an deren Verantwortliche.',
  'application.request':
    'Die Anfrage der Anwendung wurde nicht angenommen. Beginnen Sie dort von vorn. Falls das Problem weiterhin besteht, wenden Sie sich an deren Verantwortliche.',
  'suspended.title': 'Ihr Konto ist gesperrt',
  'suspended.text':
    'Sie können sich derzeit nicht anmelden. Falls das ein Irrtum ist, wenden Sie sich an die Administration.',
  'erased.title': 'Ihr Konto wurde gelöscht',
  'erased.text':
    'Die zugehörigen Schlüssel wurden ebenfalls gelöscht. Nur die Administration kann Ihnen ein neues Konto ermöglichen.',
  'busy.title': 'Zu viele Anfragen',
  'busy.text':
    'Aus Ihrem Netzwerk kamen zu viele Anfragen. Versuchen Sie es in einer Minute erneut.',
  'fault.title': 'Bei uns ist ein Fehler aufgetreten',
  'fault.text':
    'Es liegt nicht an Ihnen. Versuchen Sie es gleich noch einmal. Falls das Problem weiterhin besteht, wenden Sie sich an die Administration.',
  'missing.title': 'Diese Seite gibt es nicht',
  'missing.text':
    'Der Link ist vielleicht veraltet oder falsch geschrieben. Um eine Anwendung zu nutzen, öffnen Sie sie wie gewohnt.',
};
