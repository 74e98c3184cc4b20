function [request, options] = add_if_on(request, options, name)
    % ADD_IF_ON  Remove a flag from name-value OPTIONS. REQUEST has its field only if it is true.
    [is_on, options] = take_numbers(options, name, false);
    if is_on
        request.(name) = true;
    end
end
