function [handle, options] = take_handle(options, name)
    % TAKE_HANDLE  Remove a function handle from name-value OPTIONS. It is empty if there is none.
    [handle, options] = take_option(options, name, []);
    if ~isempty(handle) && ~isa(handle, 'function_handle')
        error('specopt:invalid', '%s must be a function handle', name);
    end
end
