import createClient from 'openapi-fetch'
import type { paths } from 'generated-types'

/** Takes a document through its life, on two servers in turn, and gives its content after each step. */
export async function useDocument(urls: string[], token: string, edit: Uint8Array): Promise<unknown[]> {
  const [one, other] = urls.map((baseUrl) =>
    createClient<paths>({ baseUrl, headers: { authorization: `Bearer ${token}` } }),
  )
  const params = { path: { room: 'team/a plan?' } }
  const seen: unknown[] = []
  async function look(): Promise<void> {
    const { data, error } = await other.GET('/docs/{room}', { params, headers: { accept: 'application/json' } })
    seen.push(data ?? error?.code)
  }

  await one.PUT('/docs/{room}', { params, body: { title: 'Plan' } })
  await look()
  const { data: version } = await other.POST('/docs/{room}/versions', { params, body: { name: 'Draft' } })
  const headers = { 'content-type': 'application/octet-stream' }
  await one.PATCH('/docs/{room}', { params, headers, body: '', bodySerializer: () => edit })
  await look()
  await one.POST('/docs/{room}/versions/{id}/restore', { params: { path: { ...params.path, id: version!.id } } })
  await look()
  seen.push((await other.GET('/docs', { params: { query: { prefix: 'team/', limit: 5 } } })).data?.docs[0].name)
  await one.DELETE('/docs/{room}', { params })
  await look()
  return seen
}
