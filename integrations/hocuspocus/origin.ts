/** The `transactionOrigin` that hooks see for whatever comes from the log or from another server. */
export const ORIGIN = 'yrelay'
