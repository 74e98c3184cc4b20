function x = in_full(found)
    % IN_FULL  The X of one element of INFO.variables.
    if isfield(found, 'x')
        x = found.x;
    else
        x = (found.u .* found.s.') * found.v';
    end
end
