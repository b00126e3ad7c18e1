/** So much gone at once is more likely an accident, or the wrong disk, than an intention. */
export const isMassDeletion = (gone: number, total: number): boolean => gone >= 20 && gone > total / 2;
