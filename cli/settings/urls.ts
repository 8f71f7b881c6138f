export const HIDDEN = '(hidden)'

/** A URL, or a host, without what may be secret: its credentials, its query and, for the web, its path. */
export function showUrl(text: string): string {
  const [scheme = ''] = /^[a-z][a-z\d+-]{1,20}:\/\//i.exec(text) ?? []
  const url = URL.parse(scheme ? text : `http://${text}`)
  const rest = url ? url.pathname + url.search + url.hash : ''
  // A password with a bare / or # in it is not where the parser looks for one.
  if (!url || (rest.includes('@') && !url.searchParams.has('user'))) return scheme + HIDDEN

  const isWeb = /^https?:$/.test(url.protocol)
  // A name that stands alone is often a token.
  const user = !isWeb && url.password ? `${url.username}:` : ''
  const credentials = url.username || url.password ? `${user}${HIDDEN}@` : ''
  const path =
    url.pathname === '/' ? '' : (isWeb ? /^$/ : /^[\w./%-]*$/).test(url.pathname) ? url.pathname : `/${HIDDEN}`
  return `${scheme}${credentials}${url.host}${path}${url.search ? `?${HIDDEN}` : ''}`
}

/** As in a connection string of another form. It would be sent as a host's or a database's name, and come back in an error. */
export function hasStrayPassword(text: string): boolean {
  return /[\s;,&](password|pwd)=/i.test(text.replace(/\?.*/s, ''))
}
