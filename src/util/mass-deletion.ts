/** Whether so much vanished at once that a person should confirm it before any result is removed. */
export const isMassDeletion = (gone: number, total: number): boolean => gone > 10 && gone > total / 2;
