# The saml-stuck broker for PostgreSQL. Put the package's archive, from `npm pack`, beside this file.
FROM node:22-bookworm-slim
ENV NODE_ENV=production
WORKDIR /opt/saml-stuck

# Without the optional SQLite driver, nothing has to be compiled.
COPY saml-stuck-*.tgz saml-stuck.tgz
RUN npm install --omit=optional --ignore-scripts --no-audit --no-fund ./saml-stuck.tgz \
    'pg@^8.11.0' 'oidc-provider@~9.16.1' \
    && npm cache clean --force

# The broker's folder is mounted at /broker, so no key is ever in the image.
USER node
EXPOSE 8400
HEALTHCHECK --interval=10s --start-period=30s \
    CMD ["node", "-e", "fetch('http://127.0.0.1:8400/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["node", "/opt/saml-stuck/node_modules/saml-stuck/dist/src/cli/main.js"]
CMD ["serve", "/broker", "--host", "0.0.0.0"]
