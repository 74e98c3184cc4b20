function [value, options] = take_option(options, name, value)
    % TAKE_OPTION  Remove a pair from name-value OPTIONS. VALUE is the default.
    found = 2 * find(cellfun(@(given) isequal(given, name), options(1:2:end - 1))) - 1;
    if ~isempty(found)
        value = options{found(end) + 1};
        options([found, found + 1]) = [];
    end
end
