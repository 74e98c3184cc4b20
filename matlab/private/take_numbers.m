function [value, options] = take_numbers(options, name, default)
    % TAKE_NUMBERS  Remove as many real numbers as DEFAULT has from name-value OPTIONS.
    [value, options] = take_option(options, name, default);
    value = full(as_real(name, value));
    if numel(value) ~= numel(default)
        error('specopt:invalid', '%s has %d elements; it must have %d', name, numel(value), numel(default));
    end
end
