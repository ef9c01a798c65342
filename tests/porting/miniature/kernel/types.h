// The port's programs include this.
