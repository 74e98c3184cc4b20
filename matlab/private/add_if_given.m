function [request, options] = add_if_given(request, options, name, count)
    % ADD_IF_GIVEN  Move COUNT real numbers from name-value OPTIONS to REQUEST, if they are there.
    if any(cellfun(@(given) isequal(given, name), options(1:2:end - 1)))
        [request.(name), options] = take_numbers(options, name, NaN(1, count));
    end
end
