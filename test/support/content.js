import { apiOf } from './api.js'

/** Calls the content routes of one root. `query` is the URL's, and `text` is an answer's body as a string. */
export function rootOf(server, { room = 'room', root = 'text', token } = {}) {
  const api = apiOf(server, token)
  const path = (query) =>
    `/docs/${encodeURIComponent(room)}/content/${encodeURIComponent(root)}?${new URLSearchParams(query)}`
  async function get(query, headers) {
    const answer = await api.get(path(query), headers)
    return { ...answer, text: answer.body instanceof Uint8Array ? Buffer.from(answer.body).toString() : undefined }
  }
  return {
    get,
    text: async () => (await get({ format: 'text' })).text,
    put: (body, query, headers) => api.put(path(query), body, headers),
    putText: (text, query, headers) =>
      api.put(path({ format: 'text', ...query }), text, { 'content-type': 'text/plain', ...headers }),
    patch: (body, query, headers) => api.patch(path(query), body, headers),
    async pin() {
      const { text, headers } = await get({ format: 'text', pin: true })
      return { text, base: headers.get('yrelay-base') }
    },
  }
}
