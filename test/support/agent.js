const { DOMParser } = require('@xmldom/xmldom');

const all = (node, name) => Array.from(node.getElementsByTagName(name));
const squeeze = (text) => text.replace(/\s+/g, ' ').trim();

/** What a form would send, before anybody types. */
function fieldsOf(form) {
  const pair = (element, value) => [[element.getAttribute('name'), value]];
  return new URLSearchParams([
    ...all(form, 'input').flatMap((input) => {
      const type = input.getAttribute('type');
      const isSent = ['checkbox', 'radio'].includes(type)
        ? input.hasAttribute('checked')
        : type !== 'file';
      return isSent ? pair(input, input.getAttribute('value')) : [];
    }),
    ...all(form, 'textarea').flatMap((area) => pair(area, area.textContent.trim())),
    ...all(form, 'select').flatMap((select) => {
      const options = all(select, 'option');
      const chosen = options.find((each) => each.hasAttribute('selected')) ?? options[0];
      return pair(
        select,
        chosen.hasAttribute('value') ? chosen.getAttribute('value') : squeeze(chosen.textContent),
      );
    }),
  ]);
}

/** A browser without scripts, which can also send what no page offers. It follows redirects and auto-submit pages. */
class Agent {
  cookies = new Map();
  headers = {};

  /** @param stopAt Requests to URLs that start with this are not sent: they become `this.held`. */
  constructor(stopAt) {
    this.stopAt = stopAt;
  }

  get(url) {
    return this.send(url, {});
  }

  post(url, fields, { crossSite = false } = {}) {
    const body = fields instanceof FormData ? fields : new URLSearchParams(fields);
    return this.send(url, { method: 'POST', body }, !crossSite);
  }

  /** Presses the button whose text starts so. An array is a field's values, and a Blob is a file. */
  press(label, changes = {}) {
    const button = all(this.document, 'button').find((each) =>
      squeeze(each.textContent).startsWith(label),
    );
    if (!button) throw new Error(`There is no button "${label}" at ${this.url}: ${this.text}`);
    const form =
      all(this.document, 'form').find((each) => all(each, 'button').includes(button)) ??
      this.document.getElementById(button.getAttribute('form'));
    const fields = form.getAttribute('enctype') ? new FormData() : new URLSearchParams();
    for (const [name, value] of fieldsOf(form)) if (!(name in changes)) fields.append(name, value);
    for (const [name, values] of Object.entries(changes))
      for (const value of [values].flat()) fields.append(name, value);
    return this.post(form.getAttribute('action') || this.url, fields);
  }

  follow(label) {
    const link = all(this.document, 'a').find((each) =>
      squeeze(each.textContent).startsWith(label),
    );
    if (!link) throw new Error(`There is no link "${label}" at ${this.url}: ${this.text}`);
    return this.get(link.getAttribute('href'));
  }

  get links() {
    return all(this.document, 'a').map((each) => squeeze(each.textContent));
  }

  get csrf() {
    return /name="csrf" value="([^"]+)"/.exec(this.body)[1];
  }

  async send(target, init, withCookies = true) {
    const url = new URL(target, this.url).href;
    this.held = undefined;
    if (this.stopAt && url.startsWith(this.stopAt)) {
      return Object.assign(this, { held: { url, fields: Object.fromEntries(init.body ?? []) } });
    }
    const cookie = withCookies ? [...this.cookies].map((pair) => pair.join('=')).join('; ') : '';
    const response = await fetch(url, {
      ...init,
      headers: { ...this.headers, cookie },
      redirect: 'manual',
    });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^(.*?)=([^;]*)/.exec(line);
      if (value) this.cookies.set(name, value);
      else this.cookies.delete(name);
    }
    const body = await response.text();
    const document = new DOMParser({ errorHandler: () => {} }).parseFromString(
      body.startsWith('<') ? body : '<p/>',
      'text/html',
    );
    const text = squeeze(all(document, 'main')[0]?.textContent ?? body);
    Object.assign(this, { url, body, document, text, response, status: response.status });

    const location = response.headers.get('location');
    if (location) return this.get(location);
    if (!body.includes('document.forms[0].submit()')) return this;
    const [form] = all(document, 'form');
    const action = form.getAttribute('action');
    return this.post(action, fieldsOf(form), {
      crossSite: new URL(action).origin !== new URL(url).origin,
    });
  }
}

module.exports = { Agent };
