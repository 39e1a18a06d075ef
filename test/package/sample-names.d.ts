// What the docs' samples use without declaring it. A name that is ours has our type.
declare const AnonymousClient: typeof import('saml-stuck/anonymous').AnonymousClient;
declare const Strategy: typeof import('saml-stuck/sp').Strategy;
declare const createKeyring: typeof import('saml-stuck').createKeyring;
declare const postgresStore: typeof import('saml-stuck/plugins/postgres').postgresStore;
declare const pkcs11Key: typeof import('saml-stuck/plugins/pkcs11').pkcs11Key;
declare const sso: typeof import('saml-stuck/idp').sso;
declare const withKeys: typeof import('saml-stuck/idp').withKeys;

declare const broker: import('saml-stuck/broker').Broker;
declare const keyring: import('saml-stuck').Keyring;
declare const keyClient: import('saml-stuck/sp').KeyClient;
declare const keys: import('saml-stuck/sp').Keys;
declare const profile: import('saml-stuck/sp').Profile;
declare const people: import('saml-stuck/sp').EncryptedColumns<{ email: { index: 'search' } }>;
declare const ref: import('saml-stuck').KeyRef;
declare const store: import('saml-stuck').Store;
declare const providers: import('saml-stuck').KeyProvider[];
declare const newProvider: import('saml-stuck').KeyProvider, oldProvider: typeof newProvider;
declare const lastHead: import('saml-stuck').AuditHead;
declare const release: import('saml-stuck/idp').WithKeysOptions<object>['release'];
declare const samlOptions: import('saml-stuck/sp').StrategyOptions & { passReqToCallback?: false };
declare const clientOptions: import('saml-stuck/anonymous').AnonymousClientOptions;

declare const app: import('express').Express;
declare const fastify: import('fastify').FastifyInstance;
declare const passport: import('passport').PassportStatic;
declare const requireLogin: import('express').RequestHandler;
declare const localStrategy: import('passport').Strategy;
declare const idp: import('samlify').IdentityProviderInstance, samlifyIdp: typeof idp;
declare const sp: import('samlify').ServiceProviderInstance, serviceProviders: (typeof sp)[];
declare const ringPublicKey: import('node:crypto').KeyObject, ring: (typeof ringPublicKey)[];
declare const fs: typeof import('node:fs'), readFileSync: typeof fs.readFileSync;
declare const createReadStream: typeof fs.createReadStream;
declare const createWriteStream: typeof fs.createWriteStream;
declare const pipeline: typeof import('node:stream/promises').pipeline;
declare const blob: Buffer, message: Buffer, headers: Record<string, string>;

declare const audience: string, baseUrl: string, devicesUrl: string, issuer: string;
declare const idpEntityId: string, spEntityId: string, idpMetadata: string;
declare const clientId: string, clientSecret: string, nameId: string, noteId: string;
declare const userId: string, pin: string, signingUri: string, spUri: string;
declare const certificate: string, serviceCertificate: string, signingKey: string;
declare const privateKey: string, ringPrivateKey: string, spPrivateKey: string, unwrapKey: string;

// The reader's own.
declare const directory: any, findTenant: any, handler: any, link: any, logger: any, show: any;
declare const makeEmptyDatabase: any, myProvider: any, myStore: any, test: any;
declare const tokens: { claims(): import('saml-stuck/sp').VerifiedIdToken | undefined };
declare const db: any, req: any, request: any, user: any, users: any, verify: any;
declare const azure: any, google: any, keyService: import('saml-stuck/plugins/kms').KeyService;

declare namespace Express {
  interface Request {
    session: any;
  }
  interface User {
    [field: string]: any;
  }
}

/** A CAPS package's scripts run in the sandbox, which has no types. */
declare module 'caps:basic';
