/** The release. It goes on from the Rust nicator's 0.3. */
export const VERSION = "1.4.0";
