import { Api } from './api.ts'

const TOKEN_KEY = 'yrelay-console-token'

export const hasToken = (): boolean => sessionStorage.getItem(TOKEN_KEY) !== null
export const setToken = (token: string): void => sessionStorage.setItem(TOKEN_KEY, token)
export const forgetToken = (): void => sessionStorage.removeItem(TOKEN_KEY)

/** The URL is relative, so that it holds below a mount path too. */
export const api = new Api('api/v1', () => ({ token: sessionStorage.getItem(TOKEN_KEY) ?? undefined, user: 'Console' }))
