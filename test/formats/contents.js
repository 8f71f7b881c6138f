export const ROOM = 'team/Übersicht 表'
/** Long enough to be compressed. */
export const LONG_TEXT = 'A line of the plan.\n'.repeat(300)
export const STORAGE_KEY = '00'.repeat(32)
