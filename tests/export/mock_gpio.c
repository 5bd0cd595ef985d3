/* Linked with --wrap=ioctl, this makes a file a GPIO chip. Each change adds a line of high pins. */
#define _DEFAULT_SOURCE
#include <errno.h>
#include <linux/gpio.h>
#include <stdio.h>
#include <unistd.h>

int __real_ioctl(int descriptor, unsigned long request, void *argument);
int __wrap_ioctl(int descriptor, unsigned long request, void *argument) {
    static struct gpio_v2_line_request taken;
    static __u64 levels;
    if (request == GPIO_V2_GET_LINE_IOCTL) {
        struct gpio_v2_line_request *lines = argument;
        lines->fd = dup(descriptor);
        taken = *lines;
        errno = EINVAL;
        return lines->config.flags == GPIO_V2_LINE_FLAG_OUTPUT ? 0 : -1;
    }
    if (request != GPIO_V2_LINE_SET_VALUES_IOCTL) return __real_ioctl(descriptor, request, argument);
    const struct gpio_v2_line_values *values = argument;
    levels = (levels & ~values->mask) | (values->bits & values->mask);
    for (__u32 line = 0; line < taken.num_lines; line++) {
        if (levels >> line & 1) dprintf(descriptor, "%u ", taken.offsets[line]);
    }
    return dprintf(descriptor, "\n") < 0 ? -1 : 0;
}
